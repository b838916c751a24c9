/* One fit's heavy tails. Included once per instruction set; its twin is in model/outliers.py. */

static TARGET double NAME(weigh_outliers)(const OutlierJob *job) {
    const ptrdiff_t points = job->points, padded = (points + LANES - 1) / LANES;
    vec *kept = (vec *)job->work, logs[SHARES], products[SHARES];
    for (int s = 0; s < SHARES; s++) logs[s] = splat(0), products[s] = splat(1);
    for (ptrdiff_t i = 0; i < padded; i++) {
        const ptrdiff_t n = i * LANES, left = points - n;
        const vec white = load_some(job->white + n, left);
        const vec assumed = white * load_some(job->inflation + n, left);
        vec precision = load_some(job->precision + n, left);
        precision = choose(MASK(precision * assumed > 1e-12), precision, 1e-12 / assumed);
        const vec total = 1 / precision, miss = load_some(job->alpha + n, left) * total;
        const vec others = choose(MASK(total > assumed), total - assumed, splat(0));
        /* The core's density and the tail's, then each over its variance. */
        vec *own = kept + 5 * i;
        vec tail = splat(0), steepness = tail;
        const vec unit = choose(MASK(white > 0.25 * others), white, 0.25 * others);
        const vec half_square = 0.5 * miss * miss;
        UNROLL_LANES
        for (int k = 0; k <= RUNGS; k++) {
            const vec width = k == RUNGS ? splat(job->factors[k]) : job->factors[k] * (k ? unit : white);
            const vec inverse = 1 / (others + width), x = half_square * inverse;
            const vec density = exponential(-choose(MASK(x < 300), x, splat(300))) * square_root(inverse);
            if (k == 0) own[0] = density, own[2] = density * inverse;
            else tail += job->rungs[k - 1] * density, steepness += job->rungs[k - 1] * density * inverse;
        }
        own[1] = tail, own[3] = steepness, own[4] = others;
        const vec x = half_square * precision;
        const vec over_gaussian = exponential(choose(MASK(x < 600), x, splat(600))) * square_root(total);
        for (int s = 0; s < SHARES; s++) {
            vec ratio = (own[0] + job->shares[s] * (tail - own[0])) * over_gaussian;
            for (ptrdiff_t k = left; k < LANES; k++) LANE(ratio, k) = 1;
            products[s] *= choose(MASK(ratio > 1), splat(1), ratio);
            /* Many ratios share a logarithm, until their product nears the end of the range. */
            if (i + 1 == padded || !all_set(MASK(products[s] > 1e-100)))
                logs[s] += logarithm(products[s]), products[s] = splat(1);
        }
    }
    double sums[SHARES], top = -INFINITY, odds = 0, share = 0;
    for (int s = 0; s < SHARES; s++) {
        sums[s] = job->log_prior[s];
        for (int k = 0; k < LANES; k++) sums[s] += LANE(logs[s], k);
        top = fmax(top, sums[s]);
    }
    for (int s = 0; s < SHARES; s++) odds += exp(sums[s] - top), share += job->shares[s] * exp(sums[s] - top);
    share /= odds;
    for (ptrdiff_t i = 0; i < padded; i++) {
        const ptrdiff_t n = i * LANES, left = points - n;
        const vec *own = kept + 5 * i, mixture = own[0] + share * (own[1] - own[0]);
        const vec variance = mixture / (own[2] + share * (own[3] - own[2])) - own[4];
        const vec factor = variance / load_some(job->white + n, left);
        store_some(job->new_inflation + n, choose(MASK(factor > 1), factor, splat(1)), left);
        store_some(job->probability + n, share * own[1] / mixture, left);
    }
    return top + log(odds);
}
