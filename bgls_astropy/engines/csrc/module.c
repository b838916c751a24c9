/* The compiled kernels: checks of their arguments, and the choice of instruction set.
 *
 * Each has a twin in NumPy beside its caller. Outputs are the caller's arrays, and
 * the interpreter's lock is released while they are filled.
 */
/* On Windows pyconfig.h picks the library to link to, so it must see this. Free-threaded
 * Python has no limited API: there the compiler's flags say so, and elsewhere that file. */
#ifndef Py_GIL_DISABLED
#define Py_LIMITED_API 0x030B0000
#endif
#include <pyconfig.h>
#ifdef Py_GIL_DISABLED
#undef Py_LIMITED_API
#endif
#include <Python.h>

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The phases are rounded by adding and subtracting a constant, and NaN marks a doubt. */
#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || defined(_M_FP_FAST) || \
    (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "The kernels need IEEE arithmetic: compile them without fast math."
#endif

#include "jobs.h"

#ifdef __GNUC__
#define ALWAYS_INLINE __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 6")
#define UNROLL_LANES _Pragma("GCC unroll 8")
#else
#define ALWAYS_INLINE
#define UNROLL
#define UNROLL_LANES
#define restrict __restrict
#endif

#include "celerite.h"
#include "scalar.h"

/* Setting BASELINE_LANES lets any width's logic be tested on any processor. */
#if defined(BASELINE_LANES)
#define LANES BASELINE_LANES
#elif defined(__GNUC__)
#define LANES 2
#else
#define LANES 1
#endif
#define LABEL "baseline"
#define TARGET
#define NAME(name) name##_baseline
#include "instruction_set.h"

#if defined(__GNUC__) && defined(__x86_64__) && !defined(_WIN32)
#define HAS_AVX 1
#define LANES 4
#define LABEL "avx2"
#define TARGET __attribute__((target("avx2,fma")))
#define NAME(name) name##_avx2
#include "instruction_set.h"

#define LANES 8
#define LABEL "avx512"
#define TARGET __attribute__((target("avx512f,avx512dq,fma")))
#define NAME(name) name##_avx512
#include "instruction_set.h"
#endif

static const InstructionSet *available[3], *active;
static int n_available;

/* The buffers and the memory that one call holds. */
typedef struct {
    Py_buffer *views;
    int count, failed;
    void *memory;
} Call;

static Call begin(Py_ssize_t most_views) {
    Call call = {calloc((size_t)most_views, sizeof(Py_buffer)), 0, 0, NULL};
    if (!call.views) call.failed = 1, PyErr_NoMemory();
    return call;
}

static int require(Call *call, int condition, const char *message) {
    if (!call->failed && !condition)
        call->failed = 1, PyErr_SetString(PyExc_ValueError, message);
    return !call->failed;
}

enum { REAL, SINGLE, COMPLEX, INTEGER };
enum { INPUT = PyBUF_C_CONTIGUOUS, OUTPUT = PyBUF_C_CONTIGUOUS | PyBUF_WRITABLE };

/* An argument's buffer. After a failure it is an empty one, so callers check once. */
static const Py_buffer *view(Call *call, PyObject *object, int kind, int ndim, int flags) {
    static Py_ssize_t zeros[4];
    static const Py_buffer empty = {.shape = zeros, .strides = zeros};
    if (call->failed) return &empty;
    Py_buffer *buffer = call->views + call->count;
    if (PyObject_GetBuffer(object, buffer, flags | PyBUF_FORMAT)) return call->failed = 1, &empty;
    call->count++;
    /* NumPy spells out the machine's own byte order if the array's type does. */
    const char *format = buffer->format, native = PY_LITTLE_ENDIAN ? '<' : '>';
    format += format[0] == native || format[0] == '=' || format[0] == '@';
    int is_kind = kind == REAL      ? !strcmp(format, "d")
                  : kind == SINGLE  ? !strcmp(format, "f")
                  : kind == COMPLEX ? !strcmp(format, "Zd")
                                    : buffer->itemsize == 8 && strchr("lq", format[0]);
    int fits = is_kind && buffer->ndim == ndim && (uintptr_t)buffer->buf % (kind == SINGLE ? 4 : 8) == 0;
    return require(call, fits, "an array has the wrong type or dimensions") ? buffer : &empty;
}

/* The data of an array that must have this many items. */
static void *sized(Call *call, PyObject *object, int kind, int ndim, int flags, Py_ssize_t items) {
    const Py_buffer *buffer = view(call, object, kind, ndim, flags);
    require(call, buffer->len == items * buffer->itemsize, "an array has the wrong size");
    return buffer->buf;
}

/* Zeroed doubles, aligned for the widest vector, and `extra` bytes after them. */
static double *workspace(Call *call, size_t doubles, size_t extra) {
    if (call->failed) return NULL;
    call->memory = malloc(8 * (doubles + MOST_LANES) + extra);
    if (!call->memory) return call->failed = 1, PyErr_NoMemory(), NULL;
    char *start = memset(call->memory, 0, 8 * (doubles + MOST_LANES));
    return (double *)(start + (0 - (uintptr_t)start) % (8 * MOST_LANES));
}

static PyObject *finish(Call *call, Py_ssize_t result) {
    while (call->count) PyBuffer_Release(call->views + --call->count);
    free(call->views), free(call->memory);
    return call->failed ? NULL : PyLong_FromSsize_t(result);
}

#define UNLOCKED(statement)    \
    if (!call.failed) {        \
        Py_BEGIN_ALLOW_THREADS \
        statement;             \
        Py_END_ALLOW_THREADS   \
    }

/* Adds a track for each vector of (values, weights, samples). */
static ptrdiff_t add_tracks(Call *call, PyObject *entry, const SolveJob *job, Track *tracks,
                            ptrdiff_t room) {
    PyObject *values_object, *weights_object;
    Track track = {0};
    Py_ssize_t samples, needed = job->stop;
    if (!entry || !require(call, PyTuple_Check(entry), "a track must be a tuple") ||
        !PyArg_ParseTuple(entry, "OOn", &values_object, &weights_object, &samples))
        return call->failed = 1, 0;
    const Py_buffer *values = view(call, values_object, COMPLEX, 3, PyBUF_STRIDES);
    if (weights_object != Py_None) {
        const Py_buffer *weights = view(call, weights_object, REAL, 2, INPUT);
        if (!require(call, weights->shape[1] == ROW && samples > 0 && samples <= weights->shape[0],
                     "the interpolation's weights do not fit"))
            return 0;
        track.weights = weights->buf, track.taps = weights->shape[0], track.samples = samples;
        needed = (job->stop - 1) / ROW * samples + 1 + track.taps;
    }
    int is_packed = values->strides[2] == 16 || values->shape[2] < 2;
    if (!require(call, values->shape[0] <= room && values->shape[1] == job->sets &&
                           values->shape[2] >= needed && is_packed &&
                           values->strides[0] % 8 == 0 && values->strides[1] % 8 == 0,
                 "the sums do not cover the frequencies"))
        return 0;
    track.set_stride = values->strides[1] / 8;
    for (ptrdiff_t v = 0; v < values->shape[0]; v++) {
        track.values = (const double *)values->buf + v * (values->strides[0] / 8);
        tracks[v] = track;
    }
    return values->shape[0];
}

static PyObject *py_solve(PyObject *self, PyObject *arguments) {
    PyObject *entries, *o[5];
    Py_ssize_t vectors, start, stop, count = 0;
    SolveJob job;
    if (!PyArg_ParseTuple(arguments, "O!nnnpOddOOOO", &PyList_Type, &entries, &vectors, &start,
                          &stop, &job.has_offset, o, &job.least_eigenvalue, &job.most_removed,
                          o + 1, o + 2, o + 3, o + 4))
        return NULL;
    const Py_ssize_t n_entries = PyList_Size(entries);
    Call call = begin(2 * n_entries + 5);
    const Py_buffer *ridge = view(&call, o[0], REAL, 2, INPUT);
    job.ridge = ridge->buf, job.sets = ridge->shape[0], job.nterms = ridge->shape[1] / 2;
    job.vectors = vectors, job.start = start, job.stop = stop;
    if (!require(&call, job.nterms > 0 && ridge->shape[1] % 2 == 0 && vectors > 1 &&
                            vectors < 1 << 20 && start >= 0 && stop > start && stop - start < 1 << 30,
                 "the job's sizes are out of range"))
        return finish(&call, 0);
    const Py_ssize_t items = job.sets * (stop - start), n_tracks = job.nterms * (vectors + 1);
    job.removed = sized(&call, o[1], REAL, 2, OUTPUT, items);
    job.log_determinant = sized(&call, o[2], REAL, 2, OUTPUT, items);
    job.suspects = sized(&call, o[3], INTEGER, 1, OUTPUT, items);
    job.smallest = sized(&call, o[4], REAL, 1, OUTPUT, items);
    const size_t doubles = SOLVE_WORK(job.nterms, vectors);
    if (!(job.work = workspace(&call, doubles, n_tracks * sizeof(Track)))) return finish(&call, 0);
    Track *tracks = (Track *)(job.work + doubles);
    for (Py_ssize_t k = 0; k < n_entries && !call.failed; k++)
        count += add_tracks(&call, PyList_GetItem(entries, k), &job, tracks + count, n_tracks - count);
    require(&call, count == n_tracks, "there are too few sums");
    job.tracks = tracks;
    UNLOCKED(count = active->solve(&job))
    return finish(&call, count);
}

static PyObject *py_direct_sums(PyObject *self, PyObject *arguments) {
    PyObject *o[4];
    Py_ssize_t nterms;
    double step = 0; /* of an even grid */
    if (!PyArg_ParseTuple(arguments, "OOOnO|d", o, o + 1, o + 2, &nterms, o + 3, &step)) return NULL;
    Call call = begin(4);
    const Py_buffer *vectors = view(&call, o[1], REAL, 3, INPUT);
    const Py_buffer *frequency = view(&call, o[2], REAL, 1, INPUT);
    DirectJob job = {.vectors = vectors->buf, .frequency = frequency->buf, .nterms = nterms};
    job.sets = vectors->shape[1], job.count = vectors->shape[0] * job.sets;
    job.points = vectors->shape[2], job.size = frequency->shape[0];
    if (!require(&call, nterms > 0 && nterms < 1 << 20 && job.count > 0, "there is nothing to sum"))
        return finish(&call, 0);
    job.t = sized(&call, o[0], REAL, 1, INPUT, job.points);
    job.sums = sized(&call, o[3], COMPLEX, 3, OUTPUT, nterms * (job.count + job.sets) * job.size);
    const int is_even = step != 0 && job.size > 0;
    job.work = workspace(&call, is_even ? EVEN_WORK(job.count, job.points) : DIRECT_WORK(nterms, job.count + job.sets), 0);
    UNLOCKED(is_even ? active->even_sums(&job, step) : active->direct_sums(&job))
    return finish(&call, 0);
}

static PyObject *py_mode_sums(PyObject *self, PyObject *arguments) {
    PyObject *o[3];
    if (!PyArg_ParseTuple(arguments, "OOO", o, o + 1, o + 2)) return NULL;
    Call call = begin(3);
    const Py_buffer *cycles = view(&call, o[0], REAL, 1, INPUT);
    const Py_buffer *sums = view(&call, o[2], COMPLEX, 2, OUTPUT);
    ModesJob job = {.cycles = cycles->buf, .points = cycles->shape[0], .sums = sums->buf};
    job.count = sums->shape[0], job.modes = sums->shape[1], job.harmonic = 1;
    job.strengths = sized(&call, o[1], COMPLEX, 2, INPUT, job.count * job.points);
    job.work = workspace(&call, MODES_WORK(job.count), 0);
    UNLOCKED(active->mode_sums(&job))
    return finish(&call, 0);
}

static PyObject *py_spread(PyObject *self, PyObject *arguments) {
    PyObject *o[4];
    if (!PyArg_ParseTuple(arguments, "OOOO", o, o + 1, o + 2, o + 3)) return NULL;
    Call call = begin(4);
    const Py_buffer *cycles = view(&call, o[0], REAL, 1, INPUT);
    const Py_buffer *cells = view(&call, o[3], COMPLEX, 2, OUTPUT);
    SpreadJob job = {.cycles = cycles->buf, .points = cycles->shape[0], .cells = cells->buf};
    job.count = cells->shape[0], job.length = cells->shape[1] - WIDTH;
    job.strengths = sized(&call, o[1], COMPLEX, 2, INPUT, job.count * job.points);
    job.polynomials = sized(&call, o[2], REAL, 2, INPUT, (DEGREE + 1) * WIDTH / 2);
    require(&call, job.length >= 2 * WIDTH, "there are too few cells");
    UNLOCKED(active->spread(&job))
    return finish(&call, 0);
}

static PyObject *py_phasors(PyObject *self, PyObject *arguments) {
    PyObject *o[2];
    if (!PyArg_ParseTuple(arguments, "OO", o, o + 1)) return NULL;
    Call call = begin(2);
    const Py_buffer *cycles = view(&call, o[0], REAL, 1, INPUT);
    double *out = sized(&call, o[1], COMPLEX, 1, OUTPUT, cycles->shape[0]);
    UNLOCKED(active->phasors(cycles->buf, cycles->shape[0], out))
    return finish(&call, 0);
}

static PyObject *py_harmonics(PyObject *self, PyObject *arguments) {
    PyObject *o[3];
    if (!PyArg_ParseTuple(arguments, "OOO", o, o + 1, o + 2)) return NULL;
    Call call = begin(3);
    const Py_buffer *out = view(&call, o[2], REAL, 3, OUTPUT);
    const Py_ssize_t *shape = out->shape;
    const double *frequency = sized(&call, o[0], REAL, 1, INPUT, shape[0]);
    const double *t = sized(&call, o[1], REAL, 1, INPUT, shape[2]);
    require(&call, shape[1] % 2 == 0, "sines and cosines come in pairs");
    UNLOCKED(active->harmonics(frequency, shape[0], t, shape[2], shape[1] / 2, out->buf))
    return finish(&call, 0);
}

static PyObject *py_strengths(PyObject *self, PyObject *arguments) {
    PyObject *o[3];
    double centre, spacing, beta;
    if (!PyArg_ParseTuple(arguments, "OOdddO", o, o + 1, &centre, &spacing, &beta, o + 2)) return NULL;
    Call call = begin(3);
    const Py_buffer *vectors = view(&call, o[1], REAL, 2, INPUT);
    const Py_ssize_t count = vectors->shape[0], points = vectors->shape[1];
    const double *t = sized(&call, o[0], REAL, 1, INPUT, points);
    double *out = sized(&call, o[2], COMPLEX, 2, OUTPUT, count * points);
    UNLOCKED(active->strengths(t, vectors->buf, points, count, centre, spacing, beta, out))
    return finish(&call, 0);
}

/* Four lanes are quicker than eight for a model whose terms and columns they hold. */
static const InstructionSet *narrowest(const MarginalJob *job) {
    const ptrdiff_t needed = TERMS(job) > 2 || job->columns > 7 ? 8 : 4;
    int k = 0;
    while (available[k] != active && available[k]->lanes < needed) k++;
    return available[k];
}

/* The doubles in the whole vectors that hold so many. */
static Py_ssize_t in_vectors(const MarginalJob *job, Py_ssize_t count) {
    const Py_ssize_t lanes = narrowest(job)->lanes;
    return (count + lanes - 1) / lanes * lanes;
}

static Py_ssize_t store_size(const MarginalJob *job) {
    const Py_ssize_t point =
        in_vectors(job, 1) + 2 * in_vectors(job, 2 * TERMS(job)) + in_vectors(job, job->columns + 1);
    return job->sets * PADDED(job->points) * point + MOST_LANES;
}

/* The doubles of one model's history, which only `marginalise` needs. */
static Py_ssize_t history_size(const MarginalJob *job) {
    return job->points * 2 * TERMS(job) * in_vectors(job, 2 * TERMS(job)) + MOST_LANES;
}

/* The caller's array of so many doubles, from where it is aligned for the widest vector. */
static double *scratch(Call *call, PyObject *array, Py_ssize_t doubles) {
    char *start = sized(call, array, REAL, 1, OUTPUT, doubles);
    return call->failed ? NULL : (double *)(start + (0 - (uintptr_t)start) % (8 * MOST_LANES));
}

static PyObject *py_scratch_sizes(PyObject *self, PyObject *arguments) {
    Py_ssize_t n[5];
    if (!PyArg_ParseTuple(arguments, "nnnnn", n, n + 1, n + 2, n + 3, n + 4)) return NULL;
    const MarginalJob job = {.sets = n[0], .points = n[1], .columns = n[2], .real = n[3], .rank = n[4]};
    return Py_BuildValue("nn", store_size(&job), history_size(&job));
}

/* What all the fitter's kernels take, once the job has its sizes, and room for its matrices. */
static void read_noise(Call *call, MarginalJob *job, PyObject *amplitudes, PyObject *store) {
    const Py_buffer *buffer = view(call, amplitudes, REAL, 2, INPUT);
    job->amplitudes = buffer->buf, job->rank = buffer->shape[1];
    require(call, buffer->shape[0] == job->sets && job->columns >= 0 && job->real >= 0 &&
                      job->real <= job->rank && (job->rank - job->real) % 2 == 0,
            "the terms do not fit");
    job->store = scratch(call, store, call->failed ? 0 : store_size(job));
    const Py_ssize_t side = PADDED(job->columns + job->count + 2 * MOST_LANES), parts = PADDED(2 * TERMS(job));
    job->work = workspace(call, (size_t)((2 * side + 2 * BATCH + 2 * parts) * side + (2 * parts + 32) * parts), 0);
}

static PyObject *py_marginalise(PyObject *self, PyObject *arguments) {
    PyObject *o[13];
    Py_ssize_t real;
    if (!PyArg_ParseTuple(arguments, "nOOOOOOOOOOOOO", &real, o, o + 1, o + 2, o + 3, o + 4, o + 5,
                          o + 6, o + 7, o + 8, o + 9, o + 10, o + 11, o + 12))
        return NULL;
    Call call = begin(13);
    const Py_buffer *design = view(&call, o[5], REAL, 3, INPUT);
    const Py_ssize_t sets = design->shape[0], m = design->shape[1] - 1, points = design->shape[2];
    MarginalJob job = {.sets = sets, .points = points, .columns = m, .real = real, .design = design->buf};
    read_noise(&call, &job, o[0], o[1]);
    const Py_ssize_t rank = job.rank;
    job.rates = sized(&call, o[2], REAL, 2, INPUT, sets * rank);
    const Py_buffer *intervals = view(&call, o[3], REAL, 2, INPUT);
    job.intervals = intervals->buf, job.clocks = intervals->shape[1];
    require(&call, intervals->shape[0] == points && (job.clocks == 1 || job.clocks == rank),
            "the intervals do not fit");
    job.white = sized(&call, o[4], REAL, 2, INPUT, sets * points);
    job.mean = sized(&call, o[6], REAL, 2, INPUT, sets * m);
    job.ridge = sized(&call, o[7], REAL, 2, INPUT, sets * m);
    job.totals = sized(&call, o[8], REAL, 2, OUTPUT, sets * (3 + 2 * rank));
    job.shift = sized(&call, o[9], REAL, 2, OUTPUT, sets * m);
    job.root = sized(&call, o[10], REAL, 3, OUTPUT, sets * m * m);
    job.by_point = sized(&call, o[11], REAL, 3, OUTPUT, sets * (POINT_OUTPUTS + 2 * rank) * points);
    job.history = scratch(&call, o[12], call.failed ? 0 : history_size(&job));
    UNLOCKED(narrowest(&job)->marginalise(&job))
    return finish(&call, 0);
}

static PyObject *py_influence(PyObject *self, PyObject *arguments) {
    PyObject *o[4];
    Py_ssize_t real;
    if (!PyArg_ParseTuple(arguments, "nOOOO", &real, o, o + 1, o + 2, o + 3)) return NULL;
    Call call = begin(4);
    const Py_buffer *root = view(&call, o[2], REAL, 3, INPUT);
    const Py_buffer *out = view(&call, o[3], REAL, 3, OUTPUT);
    MarginalJob job = {.sets = root->shape[0], .points = out->shape[2], .columns = root->shape[1],
                       .real = real, .count = root->shape[2], .vectors = root->buf, .influence = out->buf};
    require(&call, out->shape[0] == job.sets && out->shape[1] == job.count, "the influence does not fit");
    read_noise(&call, &job, o[0], o[1]);
    UNLOCKED(narrowest(&job)->influence(&job))
    return finish(&call, 0);
}

static PyObject *py_information(PyObject *self, PyObject *arguments) {
    PyObject *o[5];
    Py_ssize_t real;
    if (!PyArg_ParseTuple(arguments, "nOOOOO", &real, o, o + 1, o + 2, o + 3, o + 4)) return NULL;
    Call call = begin(5);
    const Py_buffer *vectors = view(&call, o[2], REAL, 3, INPUT);
    const Py_buffer *overlaps = view(&call, o[4], REAL, 3, OUTPUT);
    const Py_ssize_t sets = vectors->shape[0], count = vectors->shape[1], m = overlaps->shape[2];
    MarginalJob job = {.sets = sets, .points = vectors->shape[2], .columns = m, .real = real,
                       .count = count, .vectors = vectors->buf, .overlaps = overlaps->buf};
    require(&call, overlaps->shape[0] == sets && overlaps->shape[1] == count, "the overlaps do not fit");
    read_noise(&call, &job, o[0], o[1]);
    job.information = sized(&call, o[3], REAL, 3, OUTPUT, sets * count * count);
    UNLOCKED(narrowest(&job)->information(&job))
    return finish(&call, 0);
}

static PyObject *py_combine(PyObject *self, PyObject *arguments) {
    PyObject *o[3];
    if (!PyArg_ParseTuple(arguments, "OOO", o, o + 1, o + 2)) return NULL;
    Call call = begin(3);
    const Py_buffer *rows = view(&call, o[1], REAL, 3, PyBUF_STRIDES);
    const Py_buffer *out = view(&call, o[2], REAL, 3, OUTPUT);
    const Py_ssize_t sets = rows->shape[0], size = rows->shape[1], points = rows->shape[2];
    const Py_ssize_t count = out->shape[1];
    require(&call, out->shape[0] == sets && out->shape[2] == points && rows->strides[0] % 8 == 0 &&
                       (points < 2 || rows->strides[2] == 8) && (size < 2 || rows->strides[1] == 8 * points),
            "the rows do not fit");
    const double *weights = sized(&call, o[0], REAL, 3, INPUT, sets * count * size);
    UNLOCKED(for (Py_ssize_t k = 0; k < sets; k++) active->combine(
        weights + k * count * size, (double *)rows->buf + k * (rows->strides[0] / 8), count, size,
        points, (double *)out->buf + k * count * points))
    return finish(&call, 0);
}

static PyObject *py_boxes(PyObject *self, PyObject *arguments) {
    PyObject *o[5];
    double width;
    if (!PyArg_ParseTuple(arguments, "OOOOdO", o, o + 1, o + 2, o + 3, &width, o + 4)) return NULL;
    Call call = begin(5);
    const Py_buffer *t = view(&call, o[0], REAL, 1, INPUT), *periods = view(&call, o[2], REAL, 1, INPUT);
    const Py_buffer *lengths = view(&call, o[3], REAL, 1, INPUT);
    BoxJob job = {.points = t->shape[0], .n_periods = periods->shape[0], .n_lengths = lengths->shape[0],
                  .t = t->buf, .periods = periods->buf, .lengths = lengths->buf, .width = width};
    job.pairs = sized(&call, o[1], REAL, 2, INPUT, 2 * job.points);
    job.out = sized(&call, o[4], REAL, 2, OUTPUT, 4 * job.n_periods);
    /* Every index that the kernel makes of these must be within its arrays. */
    double latest = 0, most = 0, longest = 1;
    int fits = job.n_lengths > 0 && width > 0;
    for (ptrdiff_t n = 0; n < job.points; n++) fits &= job.t[n] >= 0, latest = fmax(latest, job.t[n]);
    for (ptrdiff_t j = 0; j < job.n_lengths; j++) fits &= job.lengths[j] >= longest, longest = job.lengths[j];
    for (ptrdiff_t p = 0; p < job.n_periods; p++)
        fits &= job.periods[p] >= width && latest < 2e9 * job.periods[p], most = fmax(most, job.periods[p] / width);
    if (require(&call, fits && most + longest < 1e9, "the times, periods or lengths are out of range"))
        job.room = (ptrdiff_t)(most + longest) + 2 * MOST_LANES + 2;
    job.work = workspace(&call, (size_t)(4 * job.room + job.points), 0);
    UNLOCKED(active->boxes(&job))
    return finish(&call, 0);
}

static PyObject *py_rough_fits(PyObject *self, PyObject *arguments) {
    PyObject *o[4];
    RoughJob job;
    if (!PyArg_ParseTuple(arguments, "OOpOO", o, o + 1, &job.has_offset, o + 2, o + 3)) return NULL;
    Call call = begin(4);
    const Py_buffer *window = view(&call, o[0], SINGLE, 3, INPUT);
    job.window = window->buf, job.nulls = window->shape[0] - 2;
    job.nterms = window->shape[1], job.size = window->shape[2] / 2;
    require(&call, job.nulls >= 0 && window->shape[2] % 2 == 0, "the weights' sums are missing");
    job.data = sized(&call, o[1], SINGLE, 2, INPUT, 2 * job.nterms * job.size);
    job.ridges = sized(&call, o[2], REAL, 1, INPUT, job.nterms);
    job.fits = sized(&call, o[3], SINGLE, 2, OUTPUT, 2 * job.size);
    job.work = (float *)workspace(&call, (2 * job.nterms + 1) * (2 * job.nterms + job.nulls + 3) * STRIP / 2, 0);
    UNLOCKED(active->rough_fits(&job))
    return finish(&call, 0);
}

static PyObject *py_weigh_outliers(PyObject *self, PyObject *arguments) {
    PyObject *o[8];
    if (!PyArg_ParseTuple(arguments, "OOOOOOOO", o, o + 1, o + 2, o + 3, o + 4, o + 5, o + 6, o + 7))
        return NULL;
    Call call = begin(8);
    const Py_buffer *white = view(&call, o[0], REAL, 2, INPUT);
    const Py_ssize_t sets = white->shape[0], points = white->shape[1];
    OutlierJob job = {.points = points, .white = white->buf};
    job.inflation = sized(&call, o[1], REAL, 2, INPUT, sets * points);
    job.alpha = sized(&call, o[2], REAL, 2, INPUT, sets * points);
    job.precision = sized(&call, o[3], REAL, 2, INPUT, sets * points);
    job.factors = sized(&call, o[4], REAL, 1, INPUT, 2 * RUNGS + 1 + 2 * SHARES);
    double *logs = sized(&call, o[5], REAL, 1, OUTPUT, sets);
    job.new_inflation = sized(&call, o[6], REAL, 2, OUTPUT, sets * points);
    job.probability = sized(&call, o[7], REAL, 2, OUTPUT, sets * points);
    if (!(job.work = workspace(&call, 5 * (points + MOST_LANES), 0))) return finish(&call, 0);
    job.rungs = job.factors + RUNGS + 1, job.shares = job.rungs + RUNGS, job.log_prior = job.shares + SHARES;
    UNLOCKED(for (Py_ssize_t k = 0; k < sets; k++) {
        logs[k] = active->weigh_outliers(&job);
        job.white += points; job.inflation += points; job.alpha += points; job.precision += points;
        job.new_inflation += points; job.probability += points;
    })
    return finish(&call, 0);
}

static PyObject *py_count_classes(PyObject *self, PyObject *arguments) {
    PyObject *o[5];
    Py_ssize_t full_rank, count = 0;
    double deep, width;
    if (!PyArg_ParseTuple(arguments, "OOnddOOO", o, o + 1, &full_rank, &deep, &width, o + 2, o + 3, o + 4))
        return NULL;
    Call call = begin(5);
    const Py_buffer *values = view(&call, o[0], REAL, 1, INPUT);
    const Py_buffer *member = view(&call, o[3], INTEGER, 1, OUTPUT);
    const Py_ssize_t size = values->shape[0], classes = member->shape[0];
    const int64_t *rank = sized(&call, o[1], INTEGER, 1, INPUT, size);
    double *totals = sized(&call, o[2], REAL, 3, OUTPUT, 8 * classes);
    int64_t *others = sized(&call, o[4], INTEGER, 1, OUTPUT, size);
    UNLOCKED(count = count_classes(values->buf, rank, size, full_rank, deep, width, classes,
                                   totals, member->buf, others))
    return finish(&call, count);
}

static PyObject *py_invert(PyObject *self, PyObject *arguments) {
    PyObject *o[2];
    if (!PyArg_ParseTuple(arguments, "OO", o, o + 1)) return NULL;
    Call call = begin(2);
    const Py_buffer *matrices = view(&call, o[0], REAL, 3, OUTPUT);
    const Py_ssize_t sets = matrices->shape[0], size = matrices->shape[1];
    require(&call, matrices->shape[2] == size, "the matrices are not square");
    double *logs = sized(&call, o[1], REAL, 1, OUTPUT, sets);
    double *work = workspace(&call, INVERT_WORK(size), 0);
    UNLOCKED(for (Py_ssize_t k = 0; k < sets; k++)
                 logs[k] = active->invert((double *)matrices->buf + k * size * size, size, work))
    return finish(&call, 0);
}

static PyObject *py_block_maxima(PyObject *self, PyObject *arguments) {
    PyObject *o[2];
    int is_single;
    if (!PyArg_ParseTuple(arguments, "OpO", o, &is_single, o + 1)) return NULL;
    Call call = begin(2);
    const Py_buffer *out = view(&call, o[1], is_single ? SINGLE : REAL, 1, OUTPUT);
    const Py_ssize_t blocks = out->shape[0];
    const void *values = sized(&call, o[0], is_single ? SINGLE : REAL, 1, INPUT, BLOCK * blocks);
    UNLOCKED(is_single ? maxima_of_float(values, blocks, out->buf)
                       : maxima_of_double(values, blocks, out->buf))
    return finish(&call, 0);
}

static PyObject *py_factor(PyObject *self, PyObject *arguments) {
    PyObject *o[4];
    if (!PyArg_ParseTuple(arguments, "OOOO", o, o + 1, o + 2, o + 3)) return NULL;
    Call call = begin(4);
    const Py_buffer *decays = view(&call, o[0], REAL, 2, INPUT);
    const Py_ssize_t points = decays->shape[0], rank = decays->shape[1];
    const double *left = sized(&call, o[1], REAL, 2, INPUT, points * rank);
    double *right = sized(&call, o[2], REAL, 2, OUTPUT, points * rank);
    double *diagonal = sized(&call, o[3], REAL, 1, OUTPUT, points);
    double *square = workspace(&call, (size_t)(rank * rank), 0);
    UNLOCKED(celerite_factor(points, rank, decays->buf, left, right, diagonal, square))
    return finish(&call, 0);
}

static PyObject *py_sweep(PyObject *self, PyObject *arguments) {
    PyObject *o[4];
    int is_solve, is_backward;
    if (!PyArg_ParseTuple(arguments, "OOOppO", o, o + 1, o + 2, &is_solve, &is_backward, o + 3))
        return NULL;
    Call call = begin(4);
    const Py_buffer *decays = view(&call, o[0], REAL, 2, INPUT);
    const Py_ssize_t points = decays->shape[0], rank = decays->shape[1];
    const double *left = sized(&call, o[1], REAL, 2, INPUT, points * rank);
    const double *right = sized(&call, o[2], REAL, 2, INPUT, points * rank);
    const Py_buffer *values = view(&call, o[3], REAL, 2, OUTPUT);
    const Py_ssize_t count = values->shape[1];
    require(&call, values->shape[0] == points, "an array has the wrong size");
    double *work = workspace(&call, (size_t)((rank + 1) * count), 0);
    UNLOCKED(celerite_sweep(points, rank, count, decays->buf, left, right, is_solve,
                            is_backward, values->buf, work))
    return finish(&call, 0);
}

static PyObject *py_is_regular(PyObject *self, PyObject *arguments) {
    PyObject *object;
    double origin, step, slack;
    int result = 0;
    if (!PyArg_ParseTuple(arguments, "Oddd", &object, &origin, &step, &slack)) return NULL;
    Call call = begin(1);
    const Py_buffer *values = view(&call, object, REAL, 1, INPUT);
    UNLOCKED(result = is_regular(values->buf, values->shape[0], origin, step, slack))
    return finish(&call, result);
}

static PyObject *py_instruction_sets(PyObject *self, PyObject *unused) {
    PyObject *names = PyList_New(n_available);
    for (int k = 0; names && k < n_available; k++) {
        PyObject *name = PyUnicode_FromString(available[k]->name);
        if (!name || PyList_SetItem(names, k, name)) Py_CLEAR(names);
    }
    return names;
}

static PyObject *py_select(PyObject *self, PyObject *arguments) {
    const char *name;
    if (!PyArg_ParseTuple(arguments, "s", &name)) return NULL;
    for (int k = 0; k < n_available; k++)
        if (!strcmp(name, available[k]->name)) {
            active = available[k];
            return Py_NewRef(Py_None);
        }
    return PyErr_Format(PyExc_ValueError, "this processor has no instruction set %s", name);
}

#define METHOD(name) {#name, py_##name, METH_VARARGS, NULL}

static PyMethodDef methods[] = {
    METHOD(solve), METHOD(direct_sums), METHOD(mode_sums), METHOD(spread),
    METHOD(phasors),
    METHOD(harmonics), METHOD(strengths), METHOD(scratch_sizes), METHOD(marginalise),
    METHOD(influence), METHOD(information), METHOD(combine), METHOD(weigh_outliers),
    METHOD(boxes), METHOD(rough_fits),
    METHOD(factor), METHOD(sweep), METHOD(count_classes), METHOD(is_regular),
    METHOD(invert), METHOD(block_maxima), METHOD(instruction_sets), METHOD(select),
    {NULL, NULL, 0, NULL},
};

static PyModuleDef_Slot slots[] = {
#ifdef Py_GIL_DISABLED
    {Py_mod_gil, Py_MOD_GIL_NOT_USED},
#endif
    {0, NULL},
};

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_kernels",
                                        .m_methods = methods, .m_slots = slots};

PyMODINIT_FUNC PyInit__kernels(void) {
    n_available = 0;
    available[n_available++] = &kernels_baseline;
#ifdef HAS_AVX
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        available[n_available++] = &kernels_avx2;
        if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
            available[n_available++] = &kernels_avx512;
    }
#endif
    active = available[n_available - 1];
    return PyModuleDef_Init(&definition);
}
