/* Private. The state rows that one step of a floating-point moving average uses.
 *
 * Two blocks of window / 2 rows follow the head and the total. While new samples overwrite one
 * block, the other is turned, a row a step and from its end, into suffix sums, from each row to
 * that end.
 */
#ifndef EEGDSP_AVERAGE_ROWS_IMPL_H
#define EEGDSP_AVERAGE_ROWS_IMPL_H

#include "eegdsp_filter.h"

enum { EEGDSP_AVERAGE_HEAD, EEGDSP_AVERAGE_TOTAL, EEGDSP_AVERAGE_BLOCKS };

typedef struct {
    size_t newest; /* takes the sample */
    size_t tail;   /* joins the sum, if has_tail */
    size_t suffix; /* has the row after it added to it, if has_suffix */
    bool has_tail, has_suffix, ends_block;
    size_t next_position;
} eegdsp_average_rows;

/* For a window of 2 or more. */
static inline eegdsp_average_rows eegdsp_average_rows_at(size_t window, size_t position) {
    const size_t block = window / 2;
    const size_t offset = position < block ? position : position - block;
    const bool odd = window % 2 == 1;
    eegdsp_average_rows rows;
    rows.newest = EEGDSP_AVERAGE_BLOCKS + position;
    rows.tail = odd ? rows.newest : rows.newest + 1;
    rows.suffix = EEGDSP_AVERAGE_BLOCKS + 2 * block - 1 - position;
    rows.ends_block = offset + 1 == block;
    rows.has_tail = odd || !rows.ends_block;
    rows.has_suffix = offset > 0;
    rows.next_position = position + 1 == 2 * block ? 0 : position + 1;
    return rows;
}

#endif
