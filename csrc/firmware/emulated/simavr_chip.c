/* Runs on the host: a whole AVR under libsimavr, with signals on its analog pins and a serial link.
 *
 * Usage: simavr_chip CHIP CLOCK RATE PAINT. Reads flash.bin in the current folder. RAM starts
 * filled with PAINT. Chip time passes only on request, so a busy computer changes no result.
 *
 * A request on standard input is two uint32 numbers, of bytes and of frames; those bytes, for the
 * UART; and those frames, each a uint16 count for every pin, which is held for 1 / RATE seconds.
 * The reply is `report`, and then the bytes that the UART sent.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <simavr/avr_adc.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>

enum { PINS = 8, MILLIVOLTS = 5000, TOP_COUNT = 1023, BITS_A_BYTE = 10, CAPACITY = 1 << 22 };

static struct {
    uint64_t sent, cycles, asleep, cycles_a_bit, untouched_ram, rises_of_pb1, stopped;
} report;

static avr_t *avr;
static avr_uart_t *uart;
static uint16_t counts[PINS];
static uint8_t sent[CAPACITY], waiting[CAPACITY];
static size_t first_waiting, end_waiting;

static void on_sleep(avr_t *unused, avr_cycle_count_t cycles) {
    (void)unused;
    report.asleep += cycles;
}

/* simavr would give every byte a parity bit, and takes an ATmega8's UCSRC for its UBRRH. */
static void set_byte_time(void) {
    const unsigned high = avr->data[uart->ubrrh.reg], low = avr->data[uart->ubrrl.reg];
    const unsigned divisor = (high & 0x80 ? 0 : high << 8) + low + 1;
    report.cycles_a_bit = divisor * (avr_regbit_get(avr, uart->u2x) ? 8u : 16u);
    uart->cycles_per_byte = BITS_A_BYTE * report.cycles_a_bit;
}

static void on_sent(avr_irq_t *irq, uint32_t byte, void *unused) {
    (void)irq, (void)unused;
    set_byte_time();
    if (report.sent < CAPACITY) {
        sent[report.sent++] = (uint8_t)byte;
    }
}

static avr_cycle_count_t deliver_byte(avr_t *chip, avr_cycle_count_t now, void *unused) {
    (void)chip, (void)unused;
    set_byte_time();
    avr_raise_irq(uart->io.irq + UART_IRQ_INPUT, waiting[first_waiting++]);
    return first_waiting < end_waiting ? now + uart->cycles_per_byte : 0;
}

static void on_conversion(avr_irq_t *irq, uint32_t input, void *unused) {
    (void)input, (void)unused;
    for (int pin = 0; pin < PINS; pin++) {
        const uint32_t millivolts =
            ((uint32_t)counts[pin] * MILLIVOLTS + TOP_COUNT - 1) / TOP_COUNT;
        avr_raise_irq(irq - ADC_IRQ_OUT_TRIGGER + ADC_IRQ_ADC0 + pin, millivolts);
    }
}

static void on_pb1(avr_irq_t *irq, uint32_t level, void *unused) {
    (void)unused;
    report.rises_of_pb1 += (level & 1) && !(irq->value & 1);
}

/* A sleeping chip skips ahead to its next timer, which must not lie past the end of a frame. */
static avr_cycle_count_t end_sleep(avr_t *chip, avr_cycle_count_t now, void *unused) {
    (void)chip, (void)now, (void)unused;
    return 0;
}

static void run_until(avr_cycle_count_t end) {
    if (avr->cycle < end) {
        avr_cycle_timer_register(avr, end - avr->cycle, end_sleep, NULL);
    }
    while (avr->cycle < end && !report.stopped) {
        avr->run(avr);
        report.stopped = avr->state != cpu_Running && avr->state != cpu_Sleeping;
    }
}

/* The longest stretch that neither the variables nor the stack have reached. */
static uint64_t untouched_ram(int paint) {
    uint64_t longest = 0, length = 0;
    for (unsigned address = avr->ioend + 1u; address <= avr->ramend; address++) {
        length = avr->data[address] == paint ? length + 1 : 0;
        longest = length > longest ? length : longest;
    }
    return longest;
}

static void take_bytes(uint32_t count) {
    end_waiting -= first_waiting;
    memmove(waiting, waiting + first_waiting, end_waiting);
    first_waiting = 0;
    if (count && !end_waiting) {
        avr_cycle_timer_register(avr, uart->cycles_per_byte, deliver_byte, NULL);
    }
    for (; count; count--) {
        waiting[end_waiting] = (uint8_t)getchar();
        end_waiting += end_waiting + 1 < CAPACITY;
    }
}

static void wire_up(void) {
    avr_io_t *io = avr->io_port;
    while (strcmp(io->kind, "uart") != 0) {
        io = io->next;
    }
    uart = (avr_uart_t *)io;
    uart->flags = 0; /* or simavr prints what is sent, and naps while the program polls */
    avr->sleep = on_sleep;
    avr->vcc = avr->avcc = avr->aref = MILLIVOLTS;
    avr_irq_register_notify(io->irq + UART_IRQ_OUTPUT, on_sent, NULL);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_OUT_TRIGGER),
                            on_conversion, NULL);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('B'), 1), on_pb1, NULL);
}

int main(int count, char **arguments) {
    /* simavr prints notes of its own on standard output. */
    FILE *const replies = fdopen(dup(STDOUT_FILENO), "wb"), *const flash = fopen("flash.bin", "rb");
    dup2(STDERR_FILENO, STDOUT_FILENO);
    avr = count == 5 ? avr_make_mcu_by_name(arguments[1]) : NULL;
    if (!avr || !flash || avr_init(avr) != 0 || !fread(avr->flash, 1, avr->flashend + 1, flash)) {
        return EXIT_FAILURE;
    }
    avr->frequency = (uint32_t)atol(arguments[2]);
    const double cycles_a_frame = avr->frequency / atof(arguments[3]);
    const int paint = atoi(arguments[4]);
    /* simavr reports an access past the end of RAM, but makes it all the same. */
    avr->data = realloc(avr->data, 1u << 16);
    memset(avr->data + avr->ioend + 1, paint, (size_t)(avr->ramend - avr->ioend));
    wire_up();

    double frames = 0;
    for (uint32_t sizes[2]; fread(sizes, sizeof sizes, 1, stdin); report.sent = 0) {
        take_bytes(sizes[0]);
        while (sizes[1]-- && fread(counts, sizeof counts, 1, stdin)) {
            run_until((avr_cycle_count_t)(++frames * cycles_a_frame));
        }
        report.cycles = avr->cycle;
        report.untouched_ram = untouched_ram(paint);
        fwrite(&report, sizeof report, 1, replies);
        fwrite(sent, 1, report.sent, replies);
        fflush(replies);
    }
    return EXIT_SUCCESS;
}
