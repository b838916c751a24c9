/* Box least squares (Kovacs et al. 2002). engines/boxes.py has its twin. */

/* For each period: the best dip's signal-to-noise ratio, depth, first bin and length. */
static TARGET void NAME(boxes)(const BoxJob *job) {
    const ptrdiff_t longest = (ptrdiff_t)job->lengths[job->n_lengths - 1];
    double *cells = job->work, *weights = cells + 2 * job->room, *sums = weights + job->room;
    int32_t *places = (int32_t *)(sums + job->room);
    double total = 0;
    for (ptrdiff_t n = 0; n < job->points; n++) total += job->pairs[2 * n];
    for (ptrdiff_t p = 0; p < job->n_periods; p++) {
        const ptrdiff_t bins = (ptrdiff_t)ceil(job->periods[p] / job->width);
        const double frequency = 1 / job->periods[p], scale = bins * (1 - 1e-12);
        for (ptrdiff_t n = 0; n < job->points; n++) {
            const double cycles = job->t[n] * frequency;
            places[n] = (int32_t)((cycles - (int32_t)cycles) * scale);
        }
        memset(cells, 0, (size_t)(2 * bins) * sizeof(double));
        for (ptrdiff_t n = 0; n < job->points; n++) {
            double *restrict cell = cells + 2 * places[n];
            const double weight = cell[0] + job->pairs[2 * n], sum = cell[1] + job->pairs[2 * n + 1];
            cell[0] = weight, cell[1] = sum;
        }
        weights[0] = sums[0] = 0;
        for (ptrdiff_t k = 0, from = 0; k < bins + longest + LANES; k++, from = from + 1 < bins ? from + 1 : 0)
            weights[k + 1] = weights[k] + cells[2 * from], sums[k + 1] = sums[k] + cells[2 * from + 1];
        double *out = job->out + 4 * p, best = 0;
        out[1] = out[2] = 0, out[3] = job->lengths[0];
        for (ptrdiff_t j = 0; j < job->n_lengths; j++) {
            const ptrdiff_t length = (ptrdiff_t)job->lengths[j];
            vec top = splat(0), where = top;
            for (ptrdiff_t k = 0; k < bins; k += LANES) {
                const vec inside = load(weights + k + length) - load(weights + k);
                const vec sum = load(sums + k + length) - load(sums + k), spread = inside * (total - inside);
                const vec square = sum * sum / spread;
                const bits is_better = MASK(square > top) & MASK(sum < 0) & MASK(spread > 1e-9 * total * total);
                top = choose(is_better, square, top), where = choose(is_better, splat((double)k), where);
            }
            for (int i = 0; i < LANES; i++) {
                if (!(LANE(top, i) > best)) continue;
                const ptrdiff_t first = (ptrdiff_t)LANE(where, i) + i;
                best = LANE(top, i), out[2] = (double)(first % bins), out[3] = (double)length;
                out[1] = best * total / (sums[first] - sums[first + length]);
            }
        }
        out[0] = sqrt(best * total);
    }
}
