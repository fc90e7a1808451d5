/* Chooses each primitive: the CPU's own if it has one, and otherwise the portable one. */
#ifndef EEGDSP_MAC_H
#define EEGDSP_MAC_H

#include "eegdsp_mac_portable.h"

#include "eegdsp_mac_avr.h"
#include "eegdsp_mac_thumb1.h"
#include "eegdsp_mac_thumb2.h"

#ifndef eegdsp_mac
#define eegdsp_mac eegdsp_mac_portable
#endif

#ifndef eegdsp_symmetric_preadd
#define eegdsp_symmetric_preadd eegdsp_symmetric_preadd_portable
#endif

#ifndef eegdsp_mac16
#define eegdsp_mac16 eegdsp_mac16_portable
#endif

#ifndef eegdsp_small_multiply
#define eegdsp_small_multiply eegdsp_small_multiply_portable
#endif

#ifndef eegdsp_extract
#define eegdsp_extract eegdsp_extract_portable
#endif

#ifndef eegdsp_shift_saturate
#define eegdsp_shift_saturate eegdsp_shift_saturate_portable
#endif

#endif
