/* The innermost loops of the factorisation, on vectors as wide as the compiler's flags allow.

A front's columns are padded with zeros to whole vectors. A loop over a column begins at the
vector that holds its first row, so it also writes above the diagonal, where nothing is read.
Apart from the fused multiply-adds of `subtract_product`, every width gives the same result. */

#include <math.h>
#include <stddef.h>

#if defined(__GNUC__)
#if defined(__AVX512F__)
#define LANES 8
#elif defined(__AVX2__)
#define LANES 4
#else
#define LANES 2
#endif
typedef double lanes __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
typedef long long bits __attribute__((vector_size(8 * LANES)));
typedef double quad __attribute__((vector_size(32), aligned(8), may_alias));
#define INLINE static inline __attribute__((always_inline))
#define prefetch __builtin_prefetch
#else
#define LANES 1
typedef double lanes;
#define INLINE static __inline
#define prefetch(address)
#endif

#if defined(__clang__)
#define FUSING
#define FUSE _Pragma("clang fp contract(fast)")
#elif defined(__GNUC__)
#define FUSING __attribute__((optimize("fp-contract=fast"), noinline))
#define FUSE
#else
#define FUSING
#define FUSE
#endif

#define TILE_ROWS (3 * LANES)
#define TILE_COLUMNS (LANES == 8 ? 8 : 4)
#define AT(pointer) (*(lanes *)(pointer))
#define EACH(i, first, end) for (ptrdiff_t i = (first) & -LANES; i < (end); i += LANES)

INLINE void scale(double *column, double factor, ptrdiff_t first, ptrdiff_t end) {
    EACH(i, first, end) AT(column + i) *= factor;
}

/* (left, right) times the symmetric matrix [a b; b c]. */
INLINE void scale_pair(double *left, double *right, double a, double b, double c,
                       ptrdiff_t first, ptrdiff_t end) {
    EACH(i, first, end) {
        lanes u = AT(left + i), v = AT(right + i);
        AT(left + i) = a * u + b * v;
        AT(right + i) = b * u + c * v;
    }
}

INLINE void subtract_one(double *target, const double *source, double factor,
                         ptrdiff_t first, ptrdiff_t end) {
    EACH(i, first, end) AT(target + i) -= factor * AT(source + i);
}

INLINE void subtract_two(double *target, const double *left, const double *right, double a,
                         double b, ptrdiff_t first, ptrdiff_t end) {
    EACH(i, first, end) AT(target + i) -= a * AT(left + i) + b * AT(right + i);
}

/* The largest magnitude from row `first` on, but for row `skipped`. */
INLINE double largest_of(const double *column, ptrdiff_t first, ptrdiff_t end, ptrdiff_t skipped) {
#if LANES == 1
    double most = 0;
    EACH(i, first, end) if (i != skipped && fabs(column[i]) > most) most = fabs(column[i]);
    return most;
#else
    static const double numbers[8] = {0, 1, 2, 3, 4, 5, 6, 7};
    lanes most = {0}, rows = AT(numbers) + (double)(first & -LANES);
    EACH(i, first, end) {
        bits wanted = (bits)(rows >= (double)first) & (bits)(rows != (double)skipped);
        bits size = (bits)AT(column + i) & 0x7fffffffffffffffLL & wanted;
        bits larger = (bits)((lanes)size > most);
        most = (lanes)((size & larger) | ((bits)most & ~larger));
        rows += LANES;
    }
    double part[LANES];
    AT(part) = most;
    for (int half = LANES / 2; half; half /= 2)
        for (int i = 0; i < half; i++) part[i] = part[i] > part[i + half] ? part[i] : part[i + half];
    return part[0];
#endif
}

INLINE void add_eight(double *target, const double *source) {
    EACH(i, 0, 8) AT(target + i) += AT(source + i);
}

/* It may read and write up to a vector past the end. */
INLINE double *copied(double *target, const double *source, ptrdiff_t size) {
    EACH(i, 0, size) {
        AT(target + i) = AT(source + i);
#if defined(__GNUC__)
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
        AT(target + (i - first - within) * count + k * TILE_ROWS + within) =
            AT(columns + k * stride + i);
    }
}

#define TILE(HEIGHT, WIDTH)                                                                 \
    {                                                                                       \
        lanes sum[WIDTH][HEIGHT] = {0};                                                     \
        for (ptrdiff_t k = 0; k < count; k++)                                               \
            for (int j = 0; j < WIDTH; j++)                                                 \
                for (int i = 0; i < HEIGHT; i++)                                            \
                    sum[j][i] += AT(a + k * step + i * LANES) * weights[k * 8 + j];         \
        for (int j = 0; j < WIDTH; j++)                                                     \
            for (int i = 0; i < HEIGHT; i++) AT(target + j * stride + i * LANES) -= sum[j][i]; \
    }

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
        AT(target + i) -= (a * AT(p + i) + b * AT(q + i)) + (c * AT(r + i) + d * AT(s + i));
    for (; i < size; i++) target[i] -= (a * p[i] + b * q[i]) + (c * r[i] + d * s[i]);
}

/* The products of up to four columns with x, each summed in four chains. */
INLINE void dots(double *results, const double *const *columns, int count, const double *x,
                 ptrdiff_t size) {
    ptrdiff_t i = 0;
    for (int j = 0; j < count; j++) results[j] = 0;
#if LANES > 1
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
