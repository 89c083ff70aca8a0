/* Calls a compiled kernel from Python: checks the arguments, unpacks them, and boxes the result.
 *
 * It uses only CPython's stable ABI and the leading fields of numpy's objects, which numpy keeps
 * fixed. Both are declared here, so that a build for any processor needs no headers.
 */
#include <stddef.h>
#include <stdint.h>

typedef struct Object { ptrdiff_t references; struct Object *type; } Object;
typedef struct {
    Object head; char *data; int dimensions; ptrdiff_t *shape, *strides; Object *base, *dtype;
    int flags;
} Array;
typedef struct { Object head; ptrdiff_t size; char *data; Object *dtype; int flags; } Row;
typedef struct { const char *name; void *function; int flags; const char *doc; } Method;

enum { CONTIGUOUS = 0x1, ALIGNED = 0x100, WRITABLE = 0x400 };
enum { METH_KEYWORDS = 0x2, METH_FASTCALL = 0x80, PY_EQ = 2 };

extern Object _Py_NoneStruct;
Object *PyBool_FromLong(long), *PyFloat_FromDouble(double), *PyLong_FromLongLong(long long);
Object *PyTuple_New(ptrdiff_t), *PyTuple_GetItem(Object *, ptrdiff_t);
Object *PyErr_Occurred(void), *PyErr_NoMemory(void);
Object *PyObject_CallFunction(Object *, const char *, ...);
Object *PyCFunction_NewEx(Method *, Object *, Object *);
char *PyBytes_AsString(Object *);
double PyFloat_AsDouble(Object *);
long long PyLong_AsLongLong(Object *);
ptrdiff_t PyTuple_Size(Object *);
int PyTuple_SetItem(Object *, ptrdiff_t, Object *), PyObject_IsTrue(Object *);
int PyObject_RichCompareBool(Object *, Object *, int);
void Py_IncRef(Object *), Py_DecRef(Object *), PyErr_Clear(void), PyEval_RestoreThread(void *);
void *PyEval_SaveThread(void), *PyMem_Calloc(size_t, size_t);

/* `_library.bind` packs these, and `_compiler` writes the entries that read the slots. */
enum { INT, FLOAT, BOOL, ARRAY, ROW, TUPLE };
enum { MOST_SLOTS = 512 };
typedef union { int64_t integer; double real; void *address; } Slot;
typedef struct { int64_t kind, count; Object *expected; } Check;
typedef struct {
    int (*entry)(Slot *); /* leaves its results in the first slots; not 0 after a bad index */
    const char *returns;  /* a letter for each result, after a "(" if they form a tuple */
    int64_t arguments, releases_gil;
    Object *in_order, *refuse;
    Check checks[];
} Kernel;
typedef struct { const Check *check; Slot *slot; Object *refused; } Cursor;

static Object *array_type, *row_type, *numpy_bool_type, *bool_type;

void set_types(Object *array, Object *row, Object *numpy_bool, Object *python_bool) {
    array_type = array, row_type = row, numpy_bool_type = numpy_bool, bool_type = python_bool;
}

static int is_dtype(Object *dtype, Object *expected) {
    return dtype == expected || PyObject_RichCompareBool(dtype, expected, PY_EQ) == 1;
}

/* Put a value in the next slots. If it is wrong, return 0 and leave the cursor at its check. */
static int unpack(Object *value, Cursor *at) {
    const Check *check = at->check;
    at->refused = value;
    switch (check->kind) {
    case INT:
    case BOOL: {
        int is_bool = value->type == bool_type || value->type == numpy_bool_type;
        int64_t integer = is_bool ? PyObject_IsTrue(value) : PyLong_AsLongLong(value);
        if (integer == -1 && PyErr_Occurred()) return 0;
        at->slot++->integer = integer;
        break;
    }
    case FLOAT:
        if ((at->slot++->real = PyFloat_AsDouble(value)) == -1 && PyErr_Occurred()) return 0;
        break;
    case ARRAY: {
        const Array *array = (Array *)value;
        const int flags = CONTIGUOUS | ALIGNED | WRITABLE;
        if (value->type != array_type || array->dimensions != check->count) return 0;
        if (!is_dtype(array->dtype, check->expected) || (array->flags & flags) != flags) return 0;
        at->slot++->address = array->data;
        for (int axis = 0; axis < check->count; axis++) at->slot++->integer = array->shape[axis];
        break;
    }
    case ROW: {
        const Row *row = (Row *)value;
        if (value->type != row_type || !is_dtype(row->dtype, check->expected)) return 0;
        if (!(row->flags & WRITABLE)) return 0;
        at->slot++->address = row->data;
        break;
    }
    case TUPLE:
        if (value->type != check->expected || PyTuple_Size(value) != check->count) return 0;
        at->check++;
        for (int field = 0; field < check->count; field++)
            if (!unpack(PyTuple_GetItem(value, field), at)) return 0;
        return 1;
    }
    at->check++;
    return 1;
}

static Object *boxed(char letter, Slot slot) {
    if (letter == 'i') return PyLong_FromLongLong(slot.integer);
    if (letter == 'f') return PyFloat_FromDouble(slot.real);
    if (letter == 'b') return PyBool_FromLong(slot.integer);
    Py_IncRef(&_Py_NoneStruct);
    return &_Py_NoneStruct;
}

static Object *results(const char *letters, const Slot *slots) {
    if (*letters != '(') return boxed(*letters, *slots);
    int count = 0;
    while (letters[count + 1]) count++;
    Object *tuple = PyTuple_New(count);
    for (int place = 0; tuple && place < count; place++) {
        Object *item = boxed(letters[place + 1], slots[place]);
        if (!item) return Py_DecRef(tuple), NULL;
        PyTuple_SetItem(tuple, place, item);
    }
    return tuple;
}

static Object *run(const Kernel *kernel, Object *const *arguments) {
    Slot slots[MOST_SLOTS];
    Cursor at = {kernel->checks, slots, NULL};
    for (int place = 0; place < kernel->arguments; place++)
        if (!unpack(arguments[place], &at)) {
            PyErr_Clear();
            int refused = (int)(at.check - kernel->checks);
            return PyObject_CallFunction(kernel->refuse, "iO", refused, at.refused);
        }
    void *thread = kernel->releases_gil ? PyEval_SaveThread() : NULL;
    int failed = kernel->entry(slots);
    if (thread) PyEval_RestoreThread(thread);
    if (failed) return PyObject_CallFunction(kernel->refuse, "iO", -1, &_Py_NoneStruct);
    return results(kernel->returns, slots);
}

/* The slow way, for keywords, defaults and a wrong number of arguments: Python sorts them. */
static Object *run_sorted(const Kernel *kernel, Object *const *given, ptrdiff_t count, Object *names) {
    count += names ? PyTuple_Size(names) : 0;
    Object *all = PyTuple_New(count), *arguments[MOST_SLOTS];
    if (!all) return NULL;
    for (ptrdiff_t place = 0; place < count; place++) {
        Py_IncRef(given[place]);
        PyTuple_SetItem(all, place, given[place]);
    }
    Object *sorted = PyObject_CallFunction(kernel->in_order, names ? "OO" : "O()", all, names);
    Py_DecRef(all);
    if (!sorted) return NULL;
    for (int place = 0; place < kernel->arguments; place++)
        arguments[place] = PyTuple_GetItem(sorted, place);
    Object *result = run(kernel, arguments);
    Py_DecRef(sorted);
    return result;
}

static Object *call(Object *self, Object *const *arguments, ptrdiff_t count, Object *names) {
    const Kernel *kernel = (Kernel *)PyBytes_AsString(PyTuple_GetItem(self, 0));
    if (names || count != kernel->arguments) return run_sorted(kernel, arguments, count, names);
    return run(kernel, arguments);
}

/* Make a Python function from a tuple that begins with the bytes of a Kernel, and its name. */
Object *new_function(Object *description) {
    Method *method = PyMem_Calloc(1, sizeof(Method));
    if (!method) return PyErr_NoMemory();
    method->name = PyBytes_AsString(PyTuple_GetItem(description, 1));
    method->function = (void *)call;
    method->flags = METH_FASTCALL | METH_KEYWORDS;
    return PyCFunction_NewEx(method, description, NULL);
}
