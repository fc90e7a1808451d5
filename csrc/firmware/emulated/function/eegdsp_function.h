/* How a user's filter function is joined to function_main.c, in C or C++.
 *
 * The host puts this header before the user's text and EEGDSP_FUNCTION and the init function after
 * it, in one file, so that static functions and C++ objects are in reach.
 */
#ifndef EEGDSP_FUNCTION_H
#define EEGDSP_FUNCTION_H

#ifdef __cplusplus
extern "C" {
#endif

/* The size and NumPy kind of the input, and then of the output. */
extern const unsigned char eegdsp_function_types[4];
void eegdsp_function_init(void);
void eegdsp_function_call(const void *input, void *output);

/* Ends the run, and tells the host what the code asked for that only a real board has. */
void eegdsp_function_needs(const char *what);
/* Zero while the program starts, as on a board. The filter itself may not read the time. */
unsigned long eegdsp_function_clock(const char *what);

#ifdef __cplusplus
}

template <class T> struct eegdsp_plain {
    typedef T type;
};
template <class T> struct eegdsp_plain<const T> : eegdsp_plain<T> {};
template <class T> struct eegdsp_plain<T &> : eegdsp_plain<T> {};

/* Only the result types matter. Further parameters must have defaults, and among overloads the one
 * with a single parameter wins.
 */
template <class R, class A> A eegdsp_first(R (*)(A));
template <class R, class C, class A> A eegdsp_first(R (C::*)(A));
template <class R, class C, class A> A eegdsp_first(R (C::*)(A) const);
template <class R, class A, class... More> A eegdsp_first(R (*)(A, More...));
template <class R, class C, class A, class... More> A eegdsp_first(R (C::*)(A, More...));
template <class R, class C, class A, class... More> A eegdsp_first(R (C::*)(A, More...) const);
template <class C> auto eegdsp_first(const C &) -> decltype(eegdsp_first(&C::operator()));

#define EEGDSP_TYPE_OF(...) eegdsp_plain<decltype(__VA_ARGS__)>::type
#define EEGDSP_INPUT_OF(...) EEGDSP_TYPE_OF(eegdsp_first(__VA_ARGS__))

#else

#define EEGDSP_TYPE_OF(...) __typeof__(__VA_ARGS__)

/* C cannot ask for a parameter's type, but it can try each. */
/* clang-format off */
#define EEGDSP_TRY(f, T) __typeof__(f(0)) (*)(T): (T)0
#define EEGDSP_TRY_BOTH(f, T) EEGDSP_TRY(f, signed T), EEGDSP_TRY(f, unsigned T)
#define EEGDSP_INPUT_OF(f)                                                                         \
    __typeof__(_Generic(&*f, EEGDSP_TRY(f, float), EEGDSP_TRY(f, double), EEGDSP_TRY(f, _Bool),    \
        EEGDSP_TRY(f, char), EEGDSP_TRY_BOTH(f, char), EEGDSP_TRY_BOTH(f, short),                  \
        EEGDSP_TRY_BOTH(f, int), EEGDSP_TRY_BOTH(f, long), EEGDSP_TRY_BOTH(f, long long)))
/* clang-format on */

#endif

#define EEGDSP_KIND(T) ((T)2 == 1 ? 'b' : (T)0.5 != 0 ? 'f' : (T)(-1) < 0 ? 'i' : 'u')

/* `signature` is the function, or for a method its address. */
#define EEGDSP_FUNCTION(function, signature)                                                       \
    typedef EEGDSP_INPUT_OF(signature) eegdsp_input;                                               \
    typedef EEGDSP_TYPE_OF(function(*(eegdsp_input *)0)) eegdsp_output;                            \
    const unsigned char eegdsp_function_types[4] = {                                               \
        sizeof(eegdsp_input), EEGDSP_KIND(eegdsp_input), sizeof(eegdsp_output),                    \
        EEGDSP_KIND(eegdsp_output)};                                                               \
    void eegdsp_function_call(const void *eegdsp_from, void *eegdsp_to) {                          \
        eegdsp_input eegdsp_sample = *(const eegdsp_input *)eegdsp_from;                           \
        *(eegdsp_output *)eegdsp_to = function(eegdsp_sample);                                     \
    }

#endif
