"""The search that infers the noise and the shape along with the period."""
