/* Products of matrices whose rows are vectors, for the fitter's kernels.
 * Included once per instruction set. */

#define VECTORS(count) (((count) + LANES - 1) / LANES)
#define DOUBLES(vectors) ((double *)(vectors))

/* For TILE_ROWS rows of `a`: the sums over k of a[row * a_row + k * a_step] b[k * b_step]. */
#define tile NAME(tile)
INLINE void tile(vec *restrict sums, const double *a, ptrdiff_t a_row, ptrdiff_t a_step,
                 const vec *b, ptrdiff_t b_step, ptrdiff_t count) {
    UNROLL_LANES
    for (int i = 0; i < TILE_ROWS; i++) sums[i] = splat(0);
    for (ptrdiff_t k = 0; k < count; k++, a += a_step, b += b_step) {
        UNROLL_LANES
        for (int i = 0; i < TILE_ROWS; i++) sums[i] += a[i * a_row] * *b;
    }
}

/* Adds to each row r of `total` the sum over `count` points of left[r] times right.
   Rows are written up to a whole tile. A triangle gets only its lower half. */
static TARGET void NAME(add_gram)(vec *total, ptrdiff_t rows, ptrdiff_t width, int is_triangle,
                                      const vec *left, ptrdiff_t left_step, const vec *right,
                                      ptrdiff_t right_step, ptrdiff_t count) {
    for (ptrdiff_t r = 0; r < rows; r += TILE_ROWS)
        for (ptrdiff_t w = 0; w < width && !(is_triangle && w * LANES >= r + TILE_ROWS); w++) {
            vec sums[TILE_ROWS];
            tile(sums, DOUBLES(left) + r, 1, left_step * LANES, right + w, right_step, count);
            UNROLL_LANES
            for (int i = 0; i < TILE_ROWS; i++) total[(r + i) * width + w] += sums[i];
        }
}

/* Multiplies the rows `z` of a tile of points by an upper triangular matrix, in place. */
static TARGET void NAME(times_upper)(vec *z, ptrdiff_t step, const vec *matrix, ptrdiff_t size) {
    for (ptrdiff_t width = VECTORS(size), w = width - 1; w >= 0; w--) {
        vec sums[TILE_ROWS];
        tile(sums, DOUBLES(z), step * LANES, 1, matrix + w, width, w + 1 < width ? (w + 1) * LANES : size);
        UNROLL_LANES
        for (int i = 0; i < TILE_ROWS; i++) z[i * step + w] = sums[i];
    }
}

/* Multiplies them by a matrix of `rows` by `size`. The products of `count` points are
   written as columns. */
static TARGET void NAME(times_matrix)(double *out, ptrdiff_t points, ptrdiff_t count, const vec *z,
                                      ptrdiff_t step, const vec *matrix, ptrdiff_t rows,
                                      ptrdiff_t size) {
    for (ptrdiff_t r = 0; r < size; r += LANES) {
        vec sums[TILE_ROWS];
        tile(sums, DOUBLES(z), step * LANES, 1, matrix + r / LANES, VECTORS(size), rows);
        for (ptrdiff_t k = 0; k < LANES && r + k < size; k++) {
            double *row = out + (r + k) * points;
            UNROLL_LANES
            for (int i = 0; i < TILE_ROWS; i++)
                if (i < count) row[i] = LANE(sums[i], k);
        }
    }
}

/* Turns `count` values of each of some long rows into one short row `z` for each point. */
static TARGET void NAME(gather)(vec *z, ptrdiff_t step, const double *rows, ptrdiff_t size,
                                ptrdiff_t points, ptrdiff_t count) {
    for (ptrdiff_t k = 0; k < count && size; k++) z[k * step + VECTORS(size) - 1] = splat(0);
    for (ptrdiff_t r = 0; r < size; r++, rows += points) {
        UNROLL
        for (ptrdiff_t k = 0; k < count; k++) DOUBLES(z + k * step)[r] = rows[k];
    }
}

/* Replaces a lower triangle by the inverse of its Cholesky factor; the log-determinant. */
static TARGET double NAME(invert_factor)(double *a, ptrdiff_t size, ptrdiff_t stride, double *spare) {
    double log_determinant = 0;
    for (ptrdiff_t i = 0; i < size; i++) {
        /* The rows above are inverted already: they give this row of the factor. */
        double *row = a + i * stride, pivot = row[i];
        const double least = 1e-14 * pivot + 1e-280; /* What is left of a redundant column. */
        for (ptrdiff_t j = i; j < stride; j++) row[j] = 0;
        for (ptrdiff_t j = 0; j < i; j++) {
            vec sum = splat(0);
            for (ptrdiff_t k = 0; k <= j; k += LANES) sum += load(row + k) * load(a + j * stride + k);
            spare[j] = across(sum), pivot -= spare[j] * spare[j];
        }
        pivot = pivot > least ? pivot : least;
        const double scale = 1 / sqrt(pivot);
        for (ptrdiff_t k = 0; k < i; k += LANES) {
            vec sum = splat(0);
            for (ptrdiff_t j = k; j < i; j++) sum -= spare[j] * load(a + j * stride + k);
            store_some(row + k, sum * scale, LANES);
        }
        log_determinant += log(pivot), row[i] = scale;
    }
    return log_determinant;
}

/* Adds the sums of rows with each of several sets of weights, most of which may be zero. */
static TARGET void NAME(combine)(const double *weights, const double *rows, ptrdiff_t count,
                                 ptrdiff_t size, ptrdiff_t points, double *out) {
    enum { SPAN = TILE_ROWS * LANES };
    ptrdiff_t n = 0;
    for (; n + SPAN <= points; n += SPAN)
        for (ptrdiff_t k = 0; k < count; k++) {
            vec sums[TILE_ROWS];
            UNROLL_LANES
            for (int i = 0; i < TILE_ROWS; i++) sums[i] = load(out + k * points + n + i * LANES);
            for (ptrdiff_t r = 0; r < size; r++) {
                const double weight = weights[k * size + r];
                if (weight == 0) continue;
                UNROLL_LANES
                for (int i = 0; i < TILE_ROWS; i++) sums[i] += weight * load(rows + r * points + n + i * LANES);
            }
            UNROLL_LANES
            for (int i = 0; i < TILE_ROWS; i++) store_some(out + k * points + n + i * LANES, sums[i], LANES);
        }
    for (ptrdiff_t k = 0; k < count; k++) {
        double *rest = out + k * points;
        for (ptrdiff_t r = 0; r < size; r++)
            for (ptrdiff_t i = n; i < points && weights[k * size + r] != 0; i++)
                rest[i] += weights[k * size + r] * rows[r * points + i];
    }
}
