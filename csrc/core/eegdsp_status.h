/* The result of every eegdsp function that can refuse its arguments.
 *
 * The library is freestanding C99: no heap, no stdio, no mutable globals. The caller owns all
 * memory. A refused call changes nothing.
 */
#ifndef EEGDSP_STATUS_H
#define EEGDSP_STATUS_H

typedef enum {
    EEGDSP_OK = 0,
    EEGDSP_ERROR_NULL = -1,           /* a required pointer is null */
    EEGDSP_ERROR_RANGE = -2,          /* a size, shift, option or value is out of range */
    EEGDSP_ERROR_NO_STEADY_STATE = -3 /* priming a filter that has a pole at z = 1 */
} eegdsp_status;

#endif
