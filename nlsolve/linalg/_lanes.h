/* The innermost loops of the factorisation, on vectors as wide as the compiler's flags allow.

A front's columns are padded with zeros to whole vectors. A loop over a column begins at the
vector that holds its first row, so it also writes above the diagonal, where nothing is read.
Apart from the fused multiply-adds of `subtract_product`, every width gives the same result. */

#include "_vector.h"

#define TILE_ROWS (3 * LANES)
#define TILE_COLUMNS (LANES == 8 ? 8 : 4)
#define EACH(i, first, end) for (ptrdiff_t i = (first) & -LANES; i < (end); i += LANES)

INLINE void scale(double *column, double factor, ptrdiff_t first, ptrdiff_t end) {
    EACH(i, first, end) STORE(column + i, TIMES(factor, LOAD(column + i)));
}

/* (left, right) times the symmetric matrix [a b; b c]. */
INLINE void scale_pair(double *left, double *right, double a, double b, double c,
                       ptrdiff_t first, ptrdiff_t end) {
    EACH(i, first, end) {
        lanes u = LOAD(left + i), v = LOAD(right + i);
        STORE(left + i, PLUS(TIMES(a, u), TIMES(b, v)));
        STORE(right + i, PLUS(TIMES(b, u), TIMES(c, v)));
    }
}

INLINE void subtract_one(double *target, const double *source, double factor,
                         ptrdiff_t first, ptrdiff_t end) {
    EACH(i, first, end) SUBTRACT_AT(target + i, TIMES(factor, LOAD(source + i)));
}

INLINE void subtract_two(double *target, const double *left, const double *right, double a,
                         double b, ptrdiff_t first, ptrdiff_t end) {
    EACH(i, first, end)
        SUBTRACT_AT(target + i, PLUS(TIMES(a, LOAD(left + i)), TIMES(b, LOAD(right + i))));
}

#if defined(INTRINSICS)
/* Intel's maximum gives its second argument if the first is NaN, as the comparisons do. */
INLINE double largest_between(const double *column, ptrdiff_t first, ptrdiff_t end, double most) {
    if (first + LANES <= end) {
        lanes sign = INTRINSIC(set1)(-0.0), sizes = INTRINSIC(setzero)();
        double part[LANES];
        for (; first + LANES <= end; first += LANES)
            sizes = INTRINSIC(max)(INTRINSIC(andnot)(sign, LOAD(column + first)), sizes);
        STORE(part, sizes);
        for (int i = 0; i < LANES; i++) most = part[i] > most ? part[i] : most;
    }
    for (; first < end; first++) most = fabs(column[first]) > most ? fabs(column[first]) : most;
    return most;
}
#endif

/* The largest magnitude from row `first` on, but for row `skipped`. */
INLINE double largest_of(const double *column, ptrdiff_t first, ptrdiff_t end, ptrdiff_t skipped) {
#if LANES == 1
    double most = 0;
    EACH(i, first, end) if (i != skipped && fabs(column[i]) > most) most = fabs(column[i]);
    return most;
#elif defined(INTRINSICS)
    if (skipped < first || skipped >= end) return largest_between(column, first, end, 0);
    return largest_between(column, skipped + 1, end, largest_between(column, first, skipped, 0));
#else
    static const double numbers[8] = {0, 1, 2, 3, 4, 5, 6, 7};
    lanes most = {0}, rows = LOAD(numbers) + (double)(first & -LANES);
    EACH(i, first, end) {
        bits wanted = (bits)(rows >= (double)first) & (bits)(rows != (double)skipped);
        bits size = (bits)LOAD(column + i) & 0x7fffffffffffffffLL & wanted;
        bits larger = (bits)((lanes)size > most);
        most = (lanes)((size & larger) | ((bits)most & ~larger));
        rows += LANES;
    }
    double part[LANES];
    STORE(part, most);
    for (int half = LANES / 2; half; half /= 2)
        for (int i = 0; i < half; i++) part[i] = part[i] > part[i + half] ? part[i] : part[i + half];
    return part[0];
#endif
}

INLINE void add_eight(double *target, const double *source) {
    EACH(i, 0, 8) STORE(target + i, PLUS(LOAD(target + i), LOAD(source + i)));
}

/* It may read and write up to a vector past the end. */
INLINE double *copied(double *target, const double *source, ptrdiff_t size) {
    EACH(i, 0, size) {
        STORE(target + i, LOAD(source + i));
#if defined(VECTOR_TYPES)
        __asm__(""); /* or the loop becomes a call of memcpy, which is slow for short columns */
#endif
    }
    return target + size;
}

/* Rows `first` to `end` of some columns, tile by tile, so that a product reads them in order. */
INLINE void pack(double *target, const double *columns, ptrdiff_t stride, ptrdiff_t count,
                 ptrdiff_t first, ptrdiff_t end) {
    for (ptrdiff_t k = 0; k < count; k++) EACH(i, first, end) {
        ptrdiff_t within = (i - first) % TILE_ROWS;
        STORE(target + (i - first - within) * count + k * TILE_ROWS + within,
              LOAD(columns + k * stride + i));
    }
}

#if defined(INTRINSICS)
/* Each sum has a name, as Microsoft's compiler cannot be relied on to unroll the loops over an
array of them and keep it in registers. The conditions are constants once `tile` is inlined. */
#define IN_COLUMN(DO, j) DO(0, j) DO(1, j) DO(2, j)
#define IN_TILE(DO)                                                                         \
    IN_COLUMN(DO, 0) IN_COLUMN(DO, 1) IN_COLUMN(DO, 2) IN_COLUMN(DO, 3)                     \
    IN_COLUMN(DO, 4) IN_COLUMN(DO, 5) IN_COLUMN(DO, 6) IN_COLUMN(DO, 7)
#define START_SUM(i, j) lanes sum##i##j = INTRINSIC(setzero)();
#define ADD_TERM(i, j)                                                                      \
    if (i < height && j < width) sum##i##j = PLUS_TIMES(sum##i##j, weights[j], LOAD(a + i * LANES));
#define SUBTRACT_SUM(i, j)                                                                  \
    if (i < height && j < width) SUBTRACT_AT(target + j * stride + i * LANES, sum##i##j);

INLINE void tile(double *target, ptrdiff_t stride, int height, int width, const double *a,
                 ptrdiff_t step, const double *weights, ptrdiff_t count) {
    IN_TILE(START_SUM)
    for (; count > 0; count--, a += step, weights += 8) { IN_TILE(ADD_TERM) }
    IN_TILE(SUBTRACT_SUM)
}

#define TILE(HEIGHT, WIDTH) { tile(target, stride, HEIGHT, WIDTH, a, step, weights, count); }
#else
#define TILE(HEIGHT, WIDTH)                                                                 \
    {                                                                                       \
        lanes sum[WIDTH][HEIGHT] = {0};                                                     \
        for (ptrdiff_t k = 0; k < count; k++)                                               \
            for (int j = 0; j < WIDTH; j++)                                                 \
                for (int i = 0; i < HEIGHT; i++)                                            \
                    sum[j][i] += LOAD(a + k * step + i * LANES) * weights[k * 8 + j];       \
        for (int j = 0; j < WIDTH; j++)                                                     \
            for (int i = 0; i < HEIGHT; i++)                                                \
                SUBTRACT_AT(target + j * stride + i * LANES, sum[j][i]);                    \
    }
#endif

#define TILES(WIDTH)                                                                        \
    for (; rows >= TILE_ROWS; rows -= TILE_ROWS, target += TILE_ROWS, a += tile_step)       \
        TILE(3, WIDTH)                                                                      \
    if (rows > LANES) TILE(2, WIDTH) else if (rows > 0) TILE(1, WIDTH)

/* target[i, j] -= sum over k of a[i, k] * weights[8k + j], for whole vectors of rows.

In `a`, columns are `step` apart and tiles `tile_step`. The width is 1, 2, 4 or TILE_COLUMNS. */
FUSING static void subtract_product(double *target, ptrdiff_t stride, ptrdiff_t rows, int width,
                                    const double *a, ptrdiff_t step, ptrdiff_t tile_step,
                                    const double *weights, ptrdiff_t count) {
    FUSE
    if (width == TILE_COLUMNS) { TILES(TILE_COLUMNS) }
    else if (width == 4) { TILES(4) }
    else if (width == 2) { TILES(2) }
    else { TILES(1) }
}

/* target -= the combination of four columns. */
INLINE void subtract_four(double *target, const double *const *columns, const double *weights,
                          ptrdiff_t size) {
    const double *p = columns[0], *q = columns[1], *r = columns[2], *s = columns[3];
    double a = weights[0], b = weights[1], c = weights[2], d = weights[3];
    ptrdiff_t i = 0;
    for (; i + LANES <= size; i += LANES)
        SUBTRACT_AT(target + i, PLUS(PLUS(TIMES(a, LOAD(p + i)), TIMES(b, LOAD(q + i))),
                                     PLUS(TIMES(c, LOAD(r + i)), TIMES(d, LOAD(s + i)))));
    for (; i < size; i++) target[i] -= (a * p[i] + b * q[i]) + (c * r[i] + d * s[i]);
}

/* The products of up to four columns with x, each summed in four chains. */
INLINE void dots(double *results, const double *const *columns, int count, const double *x,
                 ptrdiff_t size) {
    ptrdiff_t i = 0;
    for (int j = 0; j < count; j++) results[j] = 0;
#if defined(INTRINSICS)
    i = size & -4;
    for (int j = 0; i && j < count; j++) {
        const double *column = columns[j];
        __m128d low = _mm_setzero_pd(), high = low;
        for (ptrdiff_t k = 0; k < i; k += 4) {
            low = _mm_add_pd(low, _mm_mul_pd(_mm_loadu_pd(column + k), _mm_loadu_pd(x + k)));
            high = _mm_add_pd(
                high, _mm_mul_pd(_mm_loadu_pd(column + k + 2), _mm_loadu_pd(x + k + 2)));
        }
        low = _mm_add_pd(low, high);
        results[j] = _mm_cvtsd_f64(low) + _mm_cvtsd_f64(_mm_unpackhi_pd(low, low));
    }
#elif defined(VECTOR_TYPES)
    if (size >= 4) {
        quad sum[4] = {0};
        for (; i + 4 <= size; i += 4)
            for (int j = 0; j < count; j++) sum[j] += *(quad *)(columns[j] + i) * *(quad *)(x + i);
        for (int j = 0; j < count; j++) results[j] = (sum[j][0] + sum[j][2]) + (sum[j][1] + sum[j][3]);
    }
#endif
    for (; i < size; i++)
        for (int j = 0; j < count; j++) results[j] += columns[j][i] * x[i];
}
