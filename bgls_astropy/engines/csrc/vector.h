/* Vectors of LANES doubles, and elementary functions of them.
 *
 * Included once per instruction set, with LANES, TARGET and NAME defined. With
 * one lane it is plain C, for compilers that lack GCC's vector types.
 */
#define vec NAME(vector)
#define bits NAME(integers)
#define INLINE static inline TARGET ALWAYS_INLINE

#if LANES > 1
typedef double vec __attribute__((vector_size(8 * LANES)));
typedef uint64_t bits __attribute__((vector_size(8 * LANES)));
#define LANE(v, i) ((v)[i])
#define MASK(comparison) ((bits)(comparison))
#else
typedef double vec;
typedef uint64_t bits;
#define LANE(v, i) (v)
#define MASK(comparison) ((bits)0 - (bits)(comparison))
#endif

#define splat NAME(splat)
INLINE vec splat(double x) {
    vec zero = {0};
    return x - zero;
}

#define load NAME(load)
INLINE vec load(const double *from) {
    vec v;
    memcpy(&v, from, sizeof v);
    return v;
}

/* Up to LANES values; the last one stands in for any beyond `left`. */
#define load_some NAME(load_some)
INLINE vec load_some(const double *from, ptrdiff_t left) {
    if (left >= LANES) return load(from);
    double padded[LANES];
    for (int i = 0; i < LANES; i++) padded[i] = from[i < left ? i : left - 1];
    return load(padded);
}

#define store_some NAME(store_some)
INLINE void store_some(double *to, vec v, ptrdiff_t left) {
    if (left >= LANES) memcpy(to, &v, sizeof v);
    else for (int i = 0; i < left; i++) to[i] = LANE(v, i);
}

#define store_complex NAME(store_complex)
INLINE void store_complex(double *to, vec real, vec imag, ptrdiff_t left) {
    if (left >= LANES) {
        UNROLL_LANES
        for (int i = 0; i < LANES; i++) to[2 * i] = LANE(real, i), to[2 * i + 1] = LANE(imag, i);
    } else
        for (int i = 0; i < left; i++) to[2 * i] = LANE(real, i), to[2 * i + 1] = LANE(imag, i);
}

#define reversed NAME(reversed)
INLINE vec reversed(vec v) {
    vec result = v;
    UNROLL_LANES
    for (int i = 0; i < LANES; i++) LANE(result, i) = LANE(v, LANES - 1 - i);
    return result;
}

/* The sum of the lanes. */
#define across NAME(across)
INLINE double across(vec v) {
    double parts[LANES];
    memcpy(parts, &v, sizeof v);
    UNROLL
    for (int half = LANES / 2; half; half /= 2) {
        UNROLL
        for (int i = 0; i < half; i++) parts[i] += parts[i + half];
    }
    return parts[0];
}

#define square_root NAME(square_root)
INLINE vec square_root(vec v) {
    UNROLL_LANES
    for (int i = 0; i < LANES; i++) LANE(v, i) = sqrt(LANE(v, i));
    return v;
}

#define to_bits NAME(to_bits)
INLINE bits to_bits(vec v) {
    bits b;
    memcpy(&b, &v, sizeof b);
    return b;
}

#define from_bits NAME(from_bits)
INLINE vec from_bits(bits b) {
    vec v;
    memcpy(&v, &b, sizeof v);
    return v;
}

#define choose NAME(choose)
INLINE vec choose(bits mask, vec yes, vec no) {
    return from_bits((mask & to_bits(yes)) | (~mask & to_bits(no)));
}

#define all_set NAME(all_set)
INLINE int all_set(bits mask) {
    uint64_t all = LANE(mask, 0);
    for (int i = 1; i < LANES; i++) all &= LANE(mask, i);
    return all != 0;
}

/* Added to a number under 2^51, it leaves that number's nearest integer in the
   low bits. */
#define ROUNDER 6755399441055744.0

/* x less its nearest integer. From 2^51 on, a double has no phase worth keeping. */
#define fraction NAME(fraction)
INLINE vec fraction(vec x) {
    vec part = x - ((x + ROUNDER) - ROUNDER);
    return choose(MASK(part * part <= 0.25), part, splat(0));
}

/* The cosine and sine of 2 pi times `cycles`. */
#define phasor NAME(phasor)
INLINE void phasor(vec cycles, vec *cosine, vec *sine) {
    vec turn = fraction(cycles), rounded = 4 * turn + ROUNDER;
    bits quadrant = to_bits(rounded);
    vec x = (turn - 0.25 * (rounded - ROUNDER)) * 6.283185307179586, z = x * x;
    /* Taylor series, exact to rounding within an eighth of a turn. */
    vec s = 1.0 / 6227020800 - z * (1.0 / 1307674368000);
    s = ((s * z - 1.0 / 39916800) * z + 1.0 / 362880) * z - 1.0 / 5040;
    s = x + x * z * ((s * z + 1.0 / 120) * z - 1.0 / 6);
    vec c = z * (1.0 / 20922789888000) - 1.0 / 87178291200;
    c = ((c * z + 1.0 / 479001600) * z - 1.0 / 3628800) * z + 1.0 / 40320;
    c = 1 + z * (((c * z - 1.0 / 720) * z + 1.0 / 24) * z - 0.5);
    bits is_odd = 0 - (quadrant & 1);
    *cosine = from_bits(to_bits(choose(is_odd, s, c)) ^ (((quadrant + 1) & 2) << 62));
    *sine = from_bits(to_bits(choose(is_odd, c, s)) ^ ((quadrant & 2) << 62));
}

/* The natural logarithm; NaN unless x is positive and normal. */
#define logarithm NAME(logarithm)
INLINE vec logarithm(vec x) {
    /* x = m 2^e, with m from sqrt(1/2) to sqrt(2). */
    const uint64_t root_half = 0x3fe6a09e667f3bcd, one = 0x3ff0000000000000;
    bits shifted = to_bits(x) + (one - root_half);
    vec m = from_bits((shifted & 0x000fffffffffffff) + root_half);
    vec e = from_bits((shifted >> 52) | 0x4330000000000000) - (4503599627370496.0 + 1023);
    vec s = (m - 1) / (m + 1), z = s * s, z2 = z * z;
    vec odd = (((2.0 / 19 * z2 + 2.0 / 15) * z2 + 2.0 / 11) * z2 + 2.0 / 7) * z2 + 2.0 / 3;
    vec even = (((2.0 / 17 * z2 + 2.0 / 13) * z2 + 2.0 / 9) * z2 + 2.0 / 5) * z2 + 2;
    vec result = e * 0.6931471805599453 + s * (even + z * odd);
    return choose(MASK(x >= DBL_MIN) & MASK(x <= DBL_MAX), result, splat(NAN));
}

/* The exponential, for x from -700 to 700. */
#define exponential NAME(exponential)
INLINE vec exponential(vec x) {
    vec rounded = x * 1.4426950408889634 + ROUNDER, n = rounded - ROUNDER;
    vec r = (x - n * 0.693147180369123816490) - n * 1.90821492927058770002e-10;
    /* The Taylor series' even and odd terms, side by side. */
    vec z = r * r, even = splat(1), odd = even;
    UNROLL
    for (int k = 12; k > 0; k -= 2) {
        even = 1 + even * (z * (1.0 / (k * (k - 1))));
        odd = 1 + odd * (z * (1.0 / (k * (k + 1))));
    }
    vec sum = even + r * odd;
    return from_bits(to_bits(sum) + (to_bits(rounded) << 52));
}
