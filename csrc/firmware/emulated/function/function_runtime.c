/* What C++ and the C library expect of a board's start-up code. The user's own definitions win.
 *
 * The heap keeps all that it knows in static memory and in itself, so it is part of the state.
 */
#include "function_runtime.h"

#include <stdbool.h>
#include <stddef.h>

#include "eegdsp_function.h"

#define WEAK __attribute__((weak))
#define STACK_MARGIN 256

typedef struct __attribute__((aligned(8))) {
    size_t size; /* with this header */
    bool is_free;
} block;

static size_t heap_size;

static uint8_t *heap_start(void) {
    return _end + (-(uintptr_t)_end & 7);
}

uint8_t *heap_end(void) {
    return heap_start() + heap_size;
}

WEAK void *malloc(size_t size) {
    const size_t room = (uintptr_t)__builtin_frame_address(0) - (uintptr_t)heap_end();
    const size_t needed = sizeof(block) + ((size + 7) & ~(size_t)7);
    block *found = (block *)heap_start();
    while ((uint8_t *)found < heap_end() && !(found->is_free && found->size >= needed)) {
        found = (block *)((uint8_t *)found + found->size);
    }
    const bool grows = (uint8_t *)found == heap_end();
    if (needed < size || (grows && (room < STACK_MARGIN || needed > room - STACK_MARGIN))) {
        eegdsp_function_needs("more heap than the chip's RAM holds");
    }
    if (grows) {
        found->size = needed;
        heap_size += needed;
    }
    found->is_free = false;
    return found + 1;
}

WEAK void free(void *memory) {
    if (memory) {
        ((block *)memory)[-1].is_free = true;
    }
}

WEAK void *calloc(size_t count, size_t size) {
    uint8_t *const memory = malloc(size && count > SIZE_MAX / size ? SIZE_MAX : count * size);
    for (size_t i = 0; i < count * size; i++) {
        memory[i] = 0;
    }
    return memory;
}

WEAK void *realloc(void *old, size_t size) {
    uint8_t *const memory = malloc(size);
    for (size_t i = 0; old && i < size && i < ((block *)old)[-1].size - sizeof(block); i++) {
        memory[i] = ((uint8_t *)old)[i];
    }
    free(old);
    return memory;
}

/* The operators new and delete, by their linker names: size_t is unsigned int on every target. */
#define NEW(name)                                                                                  \
    WEAK void *name(size_t size) {                                                                 \
        return malloc(size);                                                                       \
    }
#define DELETE(name)                                                                               \
    WEAK void name(void *memory) {                                                                 \
        free(memory);                                                                              \
    }
#define FATAL(name, what)                                                                          \
    WEAK void name(void) {                                                                         \
        eegdsp_function_needs(what);                                                               \
        __builtin_unreachable();                                                                   \
    }

NEW(_Znwj)
NEW(_Znaj)
DELETE(_ZdlPv)
DELETE(_ZdaPv)
DELETE(_ZdlPvj)
DELETE(_ZdaPvj)
FATAL(abort, "to abort")
FATAL(_ZNSt3__122__libcpp_verbose_abortEPKcz, "to abort")
FATAL(__cxa_pure_virtual, "a pure virtual method")

/* A board's program never ends, so no destructor of a global runs. */
WEAK void *__dso_handle;

WEAK int __cxa_atexit(void) {
    return 0;
}

WEAK int __aeabi_atexit(void) {
    return 0;
}

WEAK int *__errno_location(void) {
    static int number;
    return &number;
}
