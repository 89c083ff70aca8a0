import nextop as nx


def test_a_late_start_of_a_batch_does_not_send_a_mate_on_to_its_second_firing():
    fire, mill = nx.Operation({"oven": 5}, family="hot"), nx.Operation({"mill": 5})
    shop = nx.Dispatcher(nx.Plant((nx.Machine("oven", batch_size=2), nx.Machine("mill"))), "fifo")
    shop.handle(
        [nx.JobReleased(nx.Job("A", (fire,))), nx.JobReleased(nx.Job("B", (fire, mill, fire)))]
    )
    shop.handle([nx.OperationStarted("mill", "B", 1, time=6)])
    shop.handle([nx.JobReleased(nx.Job("C", (fire,)))])
    shop.handle([nx.OperationStarted("oven", "C", 0, batch=("C", "B"), time=1)])
    shop.handle([nx.OperationFinished("oven", "C", 0, time=7)])
    assert "B" in shop.open_jobs
