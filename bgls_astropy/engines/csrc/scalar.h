/* Kernels that run in order, and gain nothing from wider vectors. */

/* One covariance in celerite's form: `diagonal` on the diagonal, and below it the
   sum over `rank` terms of left[n] right[m] times the decays from m to n. */
typedef struct {
    const double *diagonal, *left, *right, *decay;
    ptrdiff_t points, rank;
} Semiseparable;

#define SEMISEPARABLE_WORK(points, rank, rows) \
    ((points) * ((rank) + 1) + (rank) * ((rank) + (rows) + 1))

/* Applies the inverse to each row in place, and gives the inverse's diagonal.
   Returns the log-determinant. Its twin is in engines/semiseparable.py. */
static inline ALWAYS_INLINE double solve_with_rank(const Semiseparable *c, ptrdiff_t rank,
                                                   double *rows, ptrdiff_t count,
                                                   double *inverse_diagonal, double *work) {
    const ptrdiff_t points = c->points;
    double *inverse = work, *gain = inverse + points, *square = gain + points * rank;
    double *state = square + rank * rank, *shared = state + rank * count;
    double log_determinant = 0, product = 1;
    memset(square, 0, rank * (rank + count) * sizeof(double));
    for (ptrdiff_t n = 0; n < points; n++) {
        const double *u = c->left + n * rank, *p = c->decay + n * rank;
        double *w = gain + n * rank, pivot = c->diagonal[n];
        for (ptrdiff_t j = 0; j < rank; j++) {
            shared[j] = 0;
            for (ptrdiff_t k = 0; k < rank; k++)
                shared[j] += (square[j * rank + k] *= p[j] * p[k]) * u[k];
            pivot -= shared[j] * u[j];
        }
        inverse[n] = 1 / pivot, product *= pivot;
        if (!(product > 1e-100 && product < 1e100)) log_determinant += log(product), product = 1;
        for (ptrdiff_t j = 0; j < rank; j++) w[j] = (c->right[n * rank + j] - shared[j]) * inverse[n];
        for (ptrdiff_t j = 0; j < rank; j++)
            for (ptrdiff_t k = 0; k < rank; k++) square[j * rank + k] += pivot * w[j] * w[k];
        for (ptrdiff_t r = 0; r < count; r++) {
            double z = rows[r * points + n], *f = state + r * rank;
            for (ptrdiff_t j = 0; j < rank; j++) z -= u[j] * (f[j] *= p[j]);
            for (ptrdiff_t j = 0; j < rank; j++) f[j] += w[j] * z;
            rows[r * points + n] = z * inverse[n];
        }
    }
    memset(square, 0, rank * (rank + count) * sizeof(double));
    for (ptrdiff_t n = points - 1; n >= 0; n--) {
        const double *u = c->left + n * rank, *p = c->decay + n * rank, *w = gain + n * rank;
        double entry = inverse[n];
        for (ptrdiff_t j = 0; j < rank; j++) {
            shared[j] = 0;
            for (ptrdiff_t k = 0; k < rank; k++) shared[j] += square[j * rank + k] * w[k];
            entry += shared[j] * w[j];
        }
        inverse_diagonal[n] = entry;
        for (ptrdiff_t j = 0; j < rank; j++)
            for (ptrdiff_t k = 0; k < rank; k++) {
                double change = entry * u[j] * u[k] - u[j] * shared[k] - shared[j] * u[k];
                square[j * rank + k] = (square[j * rank + k] + change) * p[j] * p[k];
            }
        for (ptrdiff_t r = 0; r < count; r++) {
            double z = rows[r * points + n], *f = state + r * rank;
            for (ptrdiff_t j = 0; j < rank; j++) z -= w[j] * f[j];
            for (ptrdiff_t j = 0; j < rank; j++) f[j] = (f[j] + u[j] * z) * p[j];
            rows[r * points + n] = z;
        }
    }
    return log_determinant + log(product);
}

static double semiseparable_solve(const Semiseparable *c, double *rows, ptrdiff_t count,
                                  double *inverse_diagonal, double *work) {
    /* Exponential noise is the common case, and its inner loops then vanish. */
    if (c->rank == 1) return solve_with_rank(c, 1, rows, count, inverse_diagonal, work);
    return solve_with_rank(c, c->rank, rows, count, inverse_diagonal, work);
}

static void semiseparable_multiply(const Semiseparable *c, const double *x, double *out) {
    const ptrdiff_t rank = c->rank;
    for (ptrdiff_t n = 0; n < c->points; n++) out[n] = c->diagonal[n] * x[n];
    for (ptrdiff_t j = 0; j < rank; j++) {
        double past = 0, future = 0;
        for (ptrdiff_t n = 0, m = c->points - 1; m >= 0; n++, m--) {
            past *= c->decay[n * rank + j];
            out[n] += c->left[n * rank + j] * past;
            past += c->right[n * rank + j] * x[n];
            out[m] += c->right[m * rank + j] * future;
            future = (future + c->left[m * rank + j] * x[m]) * c->decay[m * rank + j];
        }
    }
}

/* Counts values into classes about zero; see significance/histogram.py. Returns how
   many are left over, values beyond the classes among them. */
static ptrdiff_t count_classes(const double *values, const int64_t *rank, ptrdiff_t size,
                               int64_t full_rank, double deep, double width,
                               ptrdiff_t classes, double *totals, int64_t *member,
                               int64_t *others) {
    const double scale = 1 / width, origin = (double)(classes - 1) + 0.5;
    ptrdiff_t count = 0;
    for (ptrdiff_t i = 0; i < size; i++) {
        double x = values[i], place = x * scale + origin;
        if (i == 0 || i == size - 1 || rank[i] != full_rank ||
            !(place >= 0 && place < (double)classes) ||
            (x < deep && x < values[i - 1] && x <= values[i + 1])) {
            others[count++] = i;
            continue;
        }
        /* Neighbours mostly share a class: four tallies keep them from queueing. */
        ptrdiff_t key = (ptrdiff_t)place;
        double *total = totals + 2 * (4 * key + (i & 3));
        total[0] += 1, total[1] += x, member[key] = i;
    }
    return count;
}

/* Whether no value is further than `slack` from origin + step * index. */
static int is_regular(const double *values, ptrdiff_t size, double origin, double step,
                      double slack) {
    enum { RUN = 256 };
    for (ptrdiff_t start = 0; start < size; start += RUN) {
        const int n = size - start < RUN ? (int)(size - start) : RUN;
        const double *run = values + start, expected = origin + step * (double)start;
        uint64_t signs = 0;
        for (int i = 0; i < n; i++) {
            double spare = slack - fabs((run[i] - step * i) - expected);
            uint64_t pattern;
            memcpy(&pattern, &spare, sizeof pattern);
            signs |= pattern;
        }
        if (signs >> 63) return 0;
    }
    return 1;
}

/* The highest of each run of BLOCK values, in either precision. */
#define BLOCK 32
#define BLOCK_MAXIMA(type)                                                        \
    static void maxima_of_##type(const type *values, ptrdiff_t blocks, type *out) { \
        for (ptrdiff_t b = 0; b < blocks; b++, values += BLOCK) {                 \
            type best[8];                                                         \
            for (int i = 0; i < 8; i++) {                                         \
                type x = HIGHER(values[i], values[i + 8]);                        \
                type y = HIGHER(values[i + 16], values[i + 24]);                  \
                best[i] = HIGHER(x, y);                                           \
            }                                                                     \
            for (int i = 1; i < 8; i++) best[0] = HIGHER(best[0], best[i]);       \
            out[b] = best[0];                                                     \
        }                                                                         \
    }
#define HIGHER(a, b) ((a) > (b) ? (a) : (b))
BLOCK_MAXIMA(double)
BLOCK_MAXIMA(float)
