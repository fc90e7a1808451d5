/* What CMSIS-DSP's headers name, for a compiler that has no C library. */
#define sqrtf __builtin_sqrtf
