/* The Cholesky factor of a celerite covariance, and its sweeps: see engines/celerite.py.
 *
 * Arrays have a row for each point. `decays`, `left` and `right` have `rank` columns.
 */

/* Turns the diagonal into the pivots, and `right` into the gains. */
static void celerite_factor(Py_ssize_t points, Py_ssize_t rank, const double *restrict decays,
                            const double *restrict left, double *restrict right,
                            double *restrict diagonal, double *restrict square) {
    for (Py_ssize_t n = 0; n < points; n++, decays += rank, left += rank, right += rank) {
        for (Py_ssize_t j = 0; j < rank; j++) {
            double shared = 0;
            for (Py_ssize_t k = 0; k < rank; k++)
                shared += left[k] * (square[j * rank + k] *= decays[j] * decays[k]);
            diagonal[n] -= left[j] * shared;
            right[j] -= shared;
        }
        for (Py_ssize_t j = 0; j < rank; j++)
            for (Py_ssize_t k = 0; k < rank; k++)
                square[j * rank + k] += right[j] * right[k] / diagonal[n];
        for (Py_ssize_t j = 0; j < rank; j++) right[j] /= diagonal[n];
    }
}

/* Multiplies `values` by a unit triangular matrix, or solves by it. The workspace holds
 * `rank + 1` rows of `count` zeros. */
static void celerite_sweep(Py_ssize_t points, Py_ssize_t rank, Py_ssize_t count,
                           const double *decays, const double *left, const double *right,
                           int is_solve, int is_backward, double *restrict values,
                           double *restrict work) {
    double *restrict sum = work + rank * count;
    for (Py_ssize_t step = 0; step < points; step++) {
        const Py_ssize_t n = is_backward ? points - 1 - step : step;
        const double *decay = decays + rank * (is_backward && step ? n + 1 : n);
        double *restrict row = values + n * count;
        for (Py_ssize_t r = 0; r < count; r++) sum[r] = 0;
        for (Py_ssize_t j = 0; j < rank; j++) {
            const double fall = decay[j], weight = left[n * rank + j];
            for (Py_ssize_t r = 0; r < count; r++) sum[r] += weight * (work[j * count + r] *= fall);
        }
        if (is_solve)
            for (Py_ssize_t r = 0; r < count; r++) row[r] -= sum[r];
        for (Py_ssize_t j = 0; j < rank; j++) {
            const double weight = right[n * rank + j];
            for (Py_ssize_t r = 0; r < count; r++) work[j * count + r] += weight * row[r];
        }
        if (!is_solve)
            for (Py_ssize_t r = 0; r < count; r++) row[r] += sum[r];
    }
}
