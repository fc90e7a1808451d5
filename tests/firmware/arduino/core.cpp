/* Each line of input is hexadecimal bytes for the sketch. 10 ms then pass, and a line of output has
 * what it sent. An analog pin reads the milliseconds since power-on, plus 100 times its number.
 */
#include <cstdio>
#include <cstdlib>
#include <deque>

#include "Arduino.h"
#include "sketch.ino"

static const uint32_t power_on = 0xFFFF0000; /* so that micros() soon wraps */
static uint32_t now = power_on;
static unsigned resolution = 10;
static std::deque<uint8_t> received;
SerialPort Serial;

uint32_t micros() {
    return now += 5;
}

void delay(unsigned long) {
    abort();
}

int analogRead(uint8_t pin) {
    return (int)(((now - power_on) / 1000 + 100u * pin) % (1u << resolution));
}

void analogReadResolution(int bits) {
    resolution = (unsigned)bits;
}

void SerialPort::begin(unsigned long) {
}

int SerialPort::available() {
    return (int)received.size();
}

int SerialPort::read() {
    const uint8_t byte = received.front();
    received.pop_front();
    return byte;
}

void SerialPort::write(const uint8_t *bytes, size_t size) {
    while (size--) {
        printf("%02x", *bytes++);
    }
}

void SerialPort::println(const char *) {
}

int main() {
    static char line[4096];
    setup();
    while (fgets(line, sizeof line, stdin)) {
        uint8_t byte;
        for (const char *digits = line; sscanf(digits, "%2hhx", &byte) == 1; digits += 2) {
            received.push_back(byte);
        }
        for (const uint32_t start = now; now - start < 10000; now++) {
            loop();
        }
        puts("");
        fflush(stdout);
    }
}
