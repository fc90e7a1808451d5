/* What all filters have in common.
 *
 * A filter runs `channels` signals through the same coefficients. A frame is one sample of every
 * channel. Each filter has these functions:
 *
 *   _init(filter, ...)       Checks the arguments and zeroes the state. The filter keeps pointers
 *                            to the coefficients and state: both must outlive it, and a macro
 *                            gives the number of state elements. Sizes must not be zero.
 *   _step(filter, in, out)   Filters one frame. `out` may be `in`. It checks nothing and its work
 *                            is bounded, so an interrupt handler may call it.
 *   _prime(filter, in, out)  Sets the steady state for a constant input, the frame `in`, and
 *                            writes the steady output, with which to prime the next filter.
 *   _reset(filter)           Zeroes the state.
 *
 * State is stored as rows of `channels` elements. Do not write to a filter's fields. Calls on one
 * filter must not overlap; separate filters share nothing.
 *
 * Compile the .c files of the filters you use. Headers ending in _impl.h are private.
 */
#ifndef EEGDSP_FILTER_H
#define EEGDSP_FILTER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "eegdsp_status.h"

#endif
