/* What CMSIS-DSP's headers name, for a compiler that has no C library. */
#define memcpy __builtin_memcpy
