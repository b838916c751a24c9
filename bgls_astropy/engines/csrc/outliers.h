/* One fit's heavy tails. Included once per instruction set; its twin is in model/outliers.py. */

static TARGET double NAME(weigh_outliers)(const OutlierJob *job) {
    const ptrdiff_t points = job->points, padded = (points + LANES - 1) / LANES;
    vec *kept = (vec *)job->work, logs[SHARES];
    for (int s = 0; s < SHARES; s++) logs[s] = splat(0);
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
        own[1] = own[3] = splat(0), own[4] = others;
        const vec unit = choose(MASK(white > 0.25 * others), white, 0.25 * others);
        for (int k = 0; k <= RUNGS; k++) {
            const vec width = k == RUNGS ? splat(job->factors[k]) : job->factors[k] * (k ? unit : white);
            const vec inverse = 1 / (others + width);
            vec x = -0.5 * miss * miss * inverse;
            x = exponential(choose(MASK(x > -300), x, splat(-300)) + 0.5 * logarithm(inverse));
            if (k == 0) own[0] = x, own[2] = x * inverse;
            else own[1] += job->rungs[k - 1] * x, own[3] += job->rungs[k - 1] * x * inverse;
        }
        const vec gaussian = 0.5 * (logarithm(precision) - miss * miss * precision);
        for (int s = 0; s < SHARES; s++) {
            vec gain = logarithm(own[0] + job->shares[s] * (own[1] - own[0])) - gaussian;
            for (ptrdiff_t k = left; k < LANES; k++) LANE(gain, k) = 0;
            logs[s] += choose(MASK(gain > 0), splat(0), gain);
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
