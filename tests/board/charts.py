"""Using a page's Gantt chart as a person would."""

_DRAWN = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"


def span(page):
    page.evaluate(_DRAWN)
    return page.evaluate("[gantt.from, gantt.to]")


def middle_of(page, job, step=0):
    page.evaluate(_DRAWN)
    return page.evaluate(
        """([job, step]) => {
            const bar = gantt.bars.find((bar) => bar.job === job && bar.step === step);
            const lane = gantt.lanes.find((lane) => lane.machine === bar.machine);
            const x = gantt.x((bar.start + bar.end) / 2);
            return { x, y: gantt.y(lane) + gantt.rowHeight / 2 };
        }""",
        [job, step],
    )


def click_bar(page, job, step=0):
    page.locator("canvas").click(position=middle_of(page, job, step))


def colour_at(page, x, y):
    page.evaluate(_DRAWN)
    read = "([x, y]) => [...gantt.canvas.getContext('2d').getImageData(x, y, 1, 1).data]"
    return tuple(page.evaluate(read, [x, y])[:3])


def drag(page, pixels):
    box = page.locator("canvas").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + 50
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + pixels, y, steps=3)
    page.mouse.up()
