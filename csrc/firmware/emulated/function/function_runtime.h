/* What function_main.c needs of function_runtime.c. */
#ifndef FUNCTION_RUNTIME_H
#define FUNCTION_RUNTIME_H

#include <stdint.h>

/* From the linker: the bounds of all static variables. The heap follows them. */
extern uint8_t __data_start[], _end[];

uint8_t *heap_end(void);

#endif
