"""A model and a formula on a grid, and the setup that builds them."""
