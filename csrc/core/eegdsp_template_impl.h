/* Private. A template is a filter's code, which the .c file of each number type includes once,
 * after defining FILTER as the filter's public type. These are the public functions' names.
 */
#define JOIN(filter, verb) filter##_##verb
#define NAME(filter, verb) JOIN(filter, verb)
#define INIT NAME(FILTER, init)
#define STEP NAME(FILTER, step)
#define PRIME NAME(FILTER, prime)
#define RESET NAME(FILTER, reset)
