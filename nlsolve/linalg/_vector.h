/* A vector of LANES doubles and its arithmetic, in the words that each compiler has for them.

gcc and clang have vector types with operators. Microsoft's compiler has only Intel's intrinsics,
whose branch NLSOLVE_AS_MSVC makes gcc take too, so that it can be tested. */

#include <math.h>
#include <stddef.h>

#if defined(__GNUC__) && !defined(NLSOLVE_AS_MSVC)
#define VECTOR_TYPES
#elif defined(_M_X64)
#define INTRINSICS
#endif

#if !defined(VECTOR_TYPES) && !defined(INTRINSICS)
#define LANES 1
#elif defined(__AVX512F__)
#define LANES 8
#elif defined(__AVX2__)
#define LANES 4
#else
#define LANES 2
#endif

#if defined(__GNUC__)
#define INLINE static inline __attribute__((always_inline))
#elif defined(_MSC_VER)
#define INLINE static __forceinline
#else
#define INLINE static inline
#endif

#if defined(VECTOR_TYPES)
typedef double lanes __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
typedef long long bits __attribute__((vector_size(8 * LANES)));
typedef double quad __attribute__((vector_size(32), aligned(8), may_alias));
#define prefetch __builtin_prefetch
#elif defined(INTRINSICS)
#include <immintrin.h>
#if LANES == 8
typedef __m512d lanes;
#define INTRINSIC(name) _mm512_##name##_pd
#elif LANES == 4
typedef __m256d lanes;
#define INTRINSIC(name) _mm256_##name##_pd
#else
typedef __m128d lanes;
#define INTRINSIC(name) _mm_##name##_pd
#endif
#define prefetch(address) _mm_prefetch((const char *)(address), _MM_HINT_T0)
#else
typedef double lanes;
#define prefetch(address)
#endif

#if defined(INTRINSICS)
#define LOAD(pointer) INTRINSIC(loadu)(pointer)
#define STORE(pointer, vector) INTRINSIC(storeu)(pointer, vector)
#define PLUS(u, v) INTRINSIC(add)(u, v)
#define MINUS(u, v) INTRINSIC(sub)(u, v)
#define TIMES(number, vector) INTRINSIC(mul)(INTRINSIC(set1)(number), vector)
#else
#define LOAD(pointer) (*(const lanes *)(pointer))
#define STORE(pointer, vector) (*(lanes *)(pointer) = (vector))
#define PLUS(u, v) ((u) + (v))
#define MINUS(u, v) ((u) - (v))
#define TIMES(number, vector) ((number) * (vector))
#endif

#define SUBTRACT_AT(pointer, vector) STORE(pointer, MINUS(LOAD(pointer), vector))

/* Multiplications are fused with additions only on request: by PLUS_TIMES for intrinsics, and for
vector types throughout a function that is marked FUSING and begins with FUSE. */
#if defined(INTRINSICS) && LANES > 2
#define PLUS_TIMES(sum, number, vector) INTRINSIC(fmadd)(INTRINSIC(set1)(number), vector, sum)
#elif defined(INTRINSICS)
#define PLUS_TIMES(sum, number, vector) PLUS(sum, TIMES(number, vector))
#endif

#if defined(VECTOR_TYPES) && defined(__clang__)
#define FUSING
#define FUSE _Pragma("clang fp contract(fast)")
#elif defined(VECTOR_TYPES)
#define FUSING __attribute__((optimize("fp-contract=fast"), noinline))
#define FUSE
#else
#define FUSING
#define FUSE
#endif
