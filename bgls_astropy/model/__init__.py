"""The series, the null terms, the noise, the signal, and fits of them."""
