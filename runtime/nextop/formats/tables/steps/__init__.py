"""From the rows of a job or a product to its steps: their order, machines and times."""
