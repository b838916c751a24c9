/* Fits of harmonics from sums in single precision. engines/rough.py has the twin.
 * Included once per instruction set. Its loops over a strip are the compiler's to vectorise. */

#define ALONG for (int i = 0; i < STRIP; i++)

/* The cosine and the sine sums of a strip of frequencies, of which `count` exist. */
static TARGET void NAME(read_strip)(float *restrict cosines, float *restrict sines,
                                    const float *restrict sums, ptrdiff_t count) {
    if (count >= STRIP) ALONG cosines[i] = sums[2 * i], sines[i] = sums[2 * i + 1];
    else ALONG cosines[i] = i < count ? sums[2 * i] : 0, sines[i] = i < count ? sums[2 * i + 1] : 0;
}

/* A Cholesky factor. The null terms are orthonormal, so their overlaps are its first
   columns, and the data are its last row. */
static TARGET void NAME(rough_fits)(const RoughJob *job) {
    const ptrdiff_t n = job->nterms, q = job->nulls + job->has_offset, width = q + 2 * n;
    float (*cosine)[STRIP] = (float (*)[STRIP])job->work, (*sine)[STRIP] = cosine + 2 * n + 1;
    float (*factor)[STRIP] = sine + 2 * n + 1, (*last)[STRIP] = factor + 2 * n * width;
    ALONG cosine[0][i] = 1;
    for (ptrdiff_t first = 0; first < job->size; first += STRIP) {
        const ptrdiff_t count = job->size - first < STRIP ? job->size - first : STRIP;
#define READ(cosines, sines, sums, row) NAME(read_strip)(cosines, sines, sums + 2 * ((row) * job->size + first), count)
        for (ptrdiff_t k = 0; k < 2 * n; k++) READ(cosine[k + 1], sine[k + 1], job->window, k);
        for (ptrdiff_t a = 0; a < n; a++) {
            float (*c)[STRIP] = factor + 2 * a * width, (*s)[STRIP] = c + width;
            for (ptrdiff_t v = 0; v < q; v++)
                READ(c[v], s[v], job->window, v < job->nulls ? (2 + v) * n + a : a);
            READ(last[q + 2 * a], last[q + 2 * a + 1], job->data, a);
            for (ptrdiff_t b = 0; b <= a; b++) {
                const float *restrict c0 = cosine[a - b], *restrict c1 = cosine[a + b + 2];
                const float *restrict s0 = sine[a - b], *restrict s1 = sine[a + b + 2];
                float *restrict cc = c[q + 2 * b], *restrict cs = c[q + 2 * b + 1];
                float *restrict sc = s[q + 2 * b], *restrict ss = s[q + 2 * b + 1];
                ALONG cc[i] = 0.5f * (c0[i] + c1[i]), ss[i] = 0.5f * (c0[i] - c1[i]);
                ALONG cs[i] = 0.5f * (s1[i] - s0[i]), sc[i] = 0.5f * (s1[i] + s0[i]);
            }
        }
        float removed[STRIP] = {0}, volume[STRIP], scale[STRIP] = {0};
        ALONG volume[i] = 1;
        for (ptrdiff_t j = 0; j < 2 * n; j++)
            for (ptrdiff_t r = j; r <= 2 * n; r++) {
                float (*own)[STRIP] = factor + j * width, (*row)[STRIP] = factor + r * width, x[STRIP];
                ALONG x[i] = row[q + j][i];
                for (ptrdiff_t k = r < 2 * n ? 0 : q; k < q + j; k++) ALONG x[i] -= row[k][i] * own[k][i];
                const float ridge = (float)job->ridges[j / 2], inverse = 1 / ridge;
                if (r == j) ALONG {
                    const float pivot = ridge + (x[i] > 0 ? x[i] : 0);
                    volume[i] *= pivot * inverse, scale[i] = 1 / sqrtf(pivot);
                }
                else ALONG row[q + j][i] = x[i] *= scale[i];
                if (r == 2 * n) ALONG removed[i] += x[i] * x[i];
            }
        memcpy(job->fits + first, removed, (size_t)count * sizeof(float));
        memcpy(job->fits + job->size + first, volume, (size_t)count * sizeof(float));
    }
}
