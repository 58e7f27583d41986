"""What the machine offers the kernels: threads, vector instructions and memory.

The threads are not OpenMP's, which Apple's compiler lacks and which hang after a fork.
"""

from cpython.pythread cimport (
    NOWAIT_LOCK, WAIT_LOCK, PyThread_acquire_lock, PyThread_allocate_lock, PyThread_release_lock,
    PyThread_type_lock,
)

from os import getpid

cdef extern from *:
    """
    #if defined(__GNUC__) && defined(__x86_64__) && !defined(NLSOLVE_AS_MSVC)
    #define HAS(feature) __builtin_cpu_supports(feature)
    #define HAS_AVX512 (HAS("avx512f") && HAS("avx512dq"))
    #define VECTOR_LANES (HAS("avx2") && HAS("fma") ? HAS_AVX512 ? 8 : 4 : 2)
    #elif defined(_M_X64)
    #include <intrin.h>
    #define ALL(word, bits) (((word) & (bits)) == (bits))
    static int widest_lanes(void) {
        int highest[4], basic[4], extended[4];
        __cpuidex(highest, 0, 0), __cpuidex(basic, 1, 0), __cpuidex(extended, 7, 0);
        if (highest[0] < 7 || !ALL(basic[2], 1 << 12 | 1 << 27)) return 2; /* FMA, XGETBV */
        unsigned long long saved = _xgetbv(0); /* the registers that the system preserves */
        if (!ALL(saved, 0x06) || !ALL(extended[1], 1 << 5)) return 2; /* AVX2 */
        /* AVX-512 F, DQ, CD, BW and VL, all of which /arch:AVX512 may use. */
        return ALL(saved, 0xe6) && ALL((unsigned)extended[1], 0xd0030000) ? 8 : 4;
    }
    static int known_lanes; /* asking takes a virtual machine tens of microseconds */
    #define VECTOR_LANES (known_lanes ? known_lanes : (known_lanes = widest_lanes()))
    #else
    #define VECTOR_LANES 2
    #endif
    #if defined(__GLIBC__)
    #include <malloc.h>
    #include <sys/mman.h>
    #include <unistd.h>
    static void huge_pages(void* data, size_t size) {
        size_t offset = (size_t)data % sysconf(_SC_PAGESIZE);
        madvise((char*)data - offset, size + offset, MADV_HUGEPAGE);
    }
    static void keep_freed(int size) {
        mallopt(M_MMAP_THRESHOLD, size);
        mallopt(M_TRIM_THRESHOLD, 64 * size);
        mallopt(M_TOP_PAD, size / 4);
    }
    #else
    #define huge_pages(data, size)
    #define keep_freed(size)
    #endif
    """
    int VECTOR_LANES
    void huge_pages(void*, size_t) nogil
    void keep_freed(int)
    unsigned long PyThread_start_new_thread(void (*)(void*) noexcept nogil, void*)


cdef enum:
    MOST_THREADS = 64
    LARGE_BLOCK = 4 << 20  # bytes, from which the system maps a block by itself
    POLLS = 20000  # under a millisecond, before a thread sleeps: it is slow to wake


cdef struct Worker:
    int number
    PyThread_type_lock go, done


cdef struct Team:
    long process
    int size  # with the caller
    Worker workers[MOST_THREADS]
    PyThread_type_lock in_use, taking
    Task task
    void* context
    int count, next


cdef Team team


def vector_lanes():
    """How many numbers the widest instructions that we have kernels for take at once."""
    return VECTOR_LANES


def keep_freed_memory():
    """Have the C library keep the memory of temporary vectors, which it soon needs again.

    They lie in small pages: a virtual machine may have to fetch each huge one from its host.
    This holds for the whole process, so it is for the command, and not for a library call.
    """
    keep_freed(LARGE_BLOCK)


cdef void advise_large(void* data, size_t size) noexcept nogil:
    """Ask for huge pages, as NumPy does for its arrays: small ones are slow to touch first."""
    if size >= LARGE_BLOCK:
        huge_pages(data, size)


cdef PyThread_type_lock new_lock(bint held) except NULL:
    cdef PyThread_type_lock lock = PyThread_allocate_lock()
    if lock == NULL:
        raise MemoryError
    if held:
        PyThread_acquire_lock(lock, WAIT_LOCK)
    return lock


cdef int start_threads(int threads) except -1:
    """Have that many ready, if the system allows. Return how many of them there are."""
    cdef Worker* worker
    if threads == 1:
        return 1
    if team.process != getpid():  # a forked process has none of its parent's threads
        team.in_use, team.taking = new_lock(False), new_lock(False)
        team.process, team.size = getpid(), 1
    while team.size < min(threads, MOST_THREADS):
        worker = &team.workers[team.size]
        worker.number, worker.go, worker.done = team.size, new_lock(True), new_lock(True)
        if PyThread_start_new_thread(serve, worker) == <unsigned long>-1:
            break
        team.size += 1
    return min(threads, team.size)


cdef void run_tasks(Task task, void* context, int count, int threads) noexcept nogil:
    """`threads` is what `start_threads` returned. While another solve has them, run alone."""
    cdef int i
    threads = min(threads, count)
    if threads <= 1 or not PyThread_acquire_lock(team.in_use, NOWAIT_LOCK):
        for i in range(count):
            task(context, i, 0)
        return
    team.task, team.context, team.count, team.next = task, context, count, 0
    for i in range(1, threads):
        PyThread_release_lock(team.workers[i].go)
    take_tasks(0)
    for i in range(1, threads):
        # One that has yet to wake up is not waited for.
        if not PyThread_acquire_lock(team.workers[i].go, NOWAIT_LOCK):
            wait_for(team.workers[i].done)
    PyThread_release_lock(team.in_use)


cdef void serve(void* own) noexcept nogil:
    cdef Worker* worker = <Worker*>own
    while True:
        wait_for(worker.go)
        take_tasks(worker.number)
        PyThread_release_lock(worker.done)


cdef void take_tasks(int thread) noexcept nogil:
    cdef int task
    while True:
        wait_for(team.taking)
        task, team.next = team.next, team.next + 1
        PyThread_release_lock(team.taking)
        if task >= team.count:
            return
        team.task(team.context, task, thread)


cdef void wait_for(PyThread_type_lock lock) noexcept nogil:
    for _ in range(POLLS):
        if PyThread_acquire_lock(lock, NOWAIT_LOCK):
            return
    PyThread_acquire_lock(lock, WAIT_LOCK)
