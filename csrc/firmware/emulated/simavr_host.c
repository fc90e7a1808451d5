/* Runs on the host: an AVR program under libsimavr, whose own command cannot feed it input.
 *
 * Usage: simavr_host CHIP PAINT. Reads flash.bin and input.bin in the current folder, and writes
 * output.bin, marks.bin (64-bit cycle counts) and ram.bin. RAM starts filled with PAINT.
 */
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <simavr/sim_avr.h>
#include <simavr/sim_io.h>

#include "port_avr.h"

static FILE *input, *output, *marks;

static FILE *open_or_exit(const char *name, const char *mode) {
    FILE *file = fopen(name, mode);
    if (!file) {
        perror(name);
        exit(EXIT_FAILURE);
    }
    return file;
}

static uint8_t on_read(avr_t *avr, avr_io_addr_t address, void *unused) {
    static int next = EOF;
    (void)avr, (void)address, (void)unused;
    if (next == EOF) {
        next = getc(input);
        return next != EOF;
    }
    const uint8_t byte = (uint8_t)next;
    next = EOF;
    return byte;
}

static void on_write(avr_t *avr, avr_io_addr_t address, uint8_t value, void *unused) {
    static bool is_data;
    (void)address, (void)unused;
    if (is_data) {
        putc(value, output);
    } else if (value == PORT_MARK) {
        fwrite(&avr->cycle, sizeof avr->cycle, 1, marks);
    } else if (value == PORT_HALT) {
        avr->state = cpu_Done;
    }
    is_data = !is_data && value == PORT_PUT;
}

int main(int count, char **arguments) {
    avr_t *avr = count == 3 ? avr_make_mcu_by_name(arguments[1]) : NULL;
    if (!avr || avr_init(avr) != 0 ||
        !fread(avr->flash, 1, avr->flashend + 1, open_or_exit("flash.bin", "rb"))) {
        fputs("error: no such chip, or no program\n", stderr);
        return EXIT_FAILURE;
    }
    /* simavr reports an access past the end of RAM, but makes it all the same. */
    avr->data = realloc(avr->data, 1u << 16);
    input = open_or_exit("input.bin", "rb");
    output = open_or_exit("output.bin", "wb");
    marks = open_or_exit("marks.bin", "wb");
    memset(avr->data + avr->ioend + 1, atoi(arguments[2]), (size_t)(avr->ramend - avr->ioend));
    avr_register_io_read(avr, PORT_REGISTER, on_read, NULL);
    avr_register_io_write(avr, PORT_REGISTER, on_write, NULL);

    while (avr_run(avr) == cpu_Running) {
    }
    if (avr->state != cpu_Done) {
        fprintf(stderr, "error: the program crashed at 0x%x\n", (unsigned)avr->pc);
        return EXIT_FAILURE;
    }
    fwrite(avr->data, 1, avr->ramend + 1u, open_or_exit("ram.bin", "wb"));
    return fflush(NULL) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
