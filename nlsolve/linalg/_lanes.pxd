ctypedef Py_ssize_t Size

cdef extern from "_lanes.h" nogil:
    enum:
        LANES
        TILE_ROWS
        TILE_COLUMNS

    void prefetch(const void* address)
    void scale(double* column, double factor, Size first, Size end)
    void scale_pair(double* left, double* right, double a, double b, double c, Size first, Size end)
    void subtract_one(double* target, const double* source, double factor, Size first, Size end)
    void subtract_two(
        double* target, const double* left, const double* right, double a, double b,
        Size first, Size end,
    )
    double largest_of(const double* column, Size first, Size end, Size skipped)
    void add_eight(double* target, const double* source)
    double* copied(double* target, const double* source, Size size)
    void pack(double* target, const double* columns, Size stride, Size count, Size first, Size end)
    void subtract_product(
        double* target, Size stride, Size rows, int width, const double* a, Size step,
        Size tile_step, const double* weights, Size count,
    )
    void subtract_four(double* target, const double** columns, const double* weights, Size size)
    void dots(double* results, const double** columns, int count, const double* x, Size size)
