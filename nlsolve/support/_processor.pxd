# `thread` is below the number asked for, and no two tasks have the same one at the same time.
ctypedef void (*Task)(void* context, int task, int thread) noexcept nogil

cdef int start_threads(int threads) except -1
cdef void run_tasks(Task task, void* context, int count, int threads) noexcept nogil
cdef void advise_large(void* data, size_t size) noexcept nogil
