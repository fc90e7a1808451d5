/* As much of an Arduino core as a portable sketch may use, on this computer. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#define F(text) text
enum { A0, A1, A2, A3, A4, A5, A6, A7 };

uint32_t micros();
void delay(unsigned long milliseconds);
int analogRead(uint8_t pin);
void analogReadResolution(int bits);

extern struct SerialPort {
    void begin(unsigned long baud);
    int available();
    int read();
    void write(const uint8_t *bytes, size_t size);
    void println(const char *text);
} Serial;
