/* Private. */
#ifndef EEGDSP_UNROLL_IMPL_H
#define EEGDSP_UNROLL_IMPL_H

/* Clang would unroll a counted loop, at a cost in flash. */
#if defined(__clang__)
#define EEGDSP_NO_UNROLL _Pragma("nounroll")
#else
#define EEGDSP_NO_UNROLL
#endif

#endif
