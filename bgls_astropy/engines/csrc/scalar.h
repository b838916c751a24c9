/* Kernels that run in order, and gain nothing from wider vectors. */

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
