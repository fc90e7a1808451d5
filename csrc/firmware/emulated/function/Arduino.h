/* Stands in for an Arduino core, so that a sketch compiles on every target.
 *
 * Arithmetic is that of the cores. Output to pins and ports does nothing. Input ends the run with
 * an error, because an invented value would change the result unnoticed.
 */
#ifndef Arduino_h
#define Arduino_h

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "eegdsp_function.h"

#if __has_include(<math.h>) /* msp430 has no C library */
#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#endif

#ifdef __AVR__
#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/pgmspace.h>
#undef ISR /* A handler would run the filter behind the host's back. */
#undef sei
#define ISR(vector, ...) static inline void eegdsp_unused_##vector(void)
#define sei() ((void)0)
#else
#define PROGMEM
#define PSTR(text) (text)
#define pgm_read_byte(address) (*(const uint8_t *)(address))
#define pgm_read_word(address) (*(const uint16_t *)(address))
#define pgm_read_dword(address) (*(const uint32_t *)(address))
#define pgm_read_float(address) (*(const float *)(address))
#define pgm_read_byte_near pgm_read_byte
#define pgm_read_word_near pgm_read_word
#define pgm_read_dword_near pgm_read_dword
#define pgm_read_float_near pgm_read_float
#endif
#define IRAM_ATTR

typedef uint8_t byte;
typedef bool boolean;
typedef unsigned int word;

#define LOW 0
#define HIGH 1
#define INPUT 0
#define OUTPUT 1
#define INPUT_PULLUP 2
#define CHANGE 1
#define FALLING 2
#define RISING 3
#define LSBFIRST 0
#define MSBFIRST 1
#define EXTERNAL 0
#define DEFAULT 1
#define INTERNAL 3
#define BIN 2
#define OCT 8
#define DEC 10
#define HEX 16
#define LED_BUILTIN 13
#define NUM_DIGITAL_PINS 20
#define NUM_ANALOG_INPUTS 6
static const uint8_t A0 = 14, A1 = 15, A2 = 16, A3 = 17, A4 = 18, A5 = 19, A6 = 20, A7 = 21;

#define PI 3.14159265358979323846
#define HALF_PI 1.57079632679489661923
#define TWO_PI 6.28318530717958647693
#define EULER 2.71828182845904523536
#define DEG_TO_RAD 0.01745329251994329577
#define RAD_TO_DEG 57.2957795130823208768

#define radians(angle) ((angle) * DEG_TO_RAD)
#define degrees(angle) ((angle) * RAD_TO_DEG)
#define sq(value) ((value) * (value))
#define constrain(value, least, most)                                                              \
    ((value) < (least) ? (least) : (value) > (most) ? (most) : (value))
#define bit(n) (1UL << (n))
#define bitRead(value, n) ((value) >> (n) & 1)
#define bitSet(value, n) ((value) |= bit(n))
#define bitClear(value, n) ((value) &= ~bit(n))
#define bitWrite(value, n, set) ((set) ? bitSet(value, n) : bitClear(value, n))
#define lowByte(value) ((uint8_t)(value))
#define highByte(value) ((uint8_t)((value) >> 8))
#define digitalPinToInterrupt(pin) (pin)
#define interrupts() ((void)0)
#define noInterrupts() ((void)0)

#if defined(__AVR__) || !defined(__cplusplus)
#undef abs
#define min(a, b) ((a) < (b) ? (a) : (b))
#define max(a, b) ((a) > (b) ? (a) : (b))
#define abs(value) ((value) > 0 ? (value) : -(value))
#else /* Macros would break the C++ library's headers. */
template <class A, class B>
constexpr auto min(const A &a, const B &b) -> decltype(+(b < a ? b : a)) {
    return b < a ? b : a;
}
template <class A, class B>
constexpr auto max(const A &a, const B &b) -> decltype(+(a < b ? b : a)) {
    return a < b ? b : a;
}
template <class A> constexpr auto abs(A value) -> decltype(-value) {
    return value > 0 ? value : -value;
}
#endif
#ifdef __AVR__ /* There it gives a long. */
#define round(value) ((long)((value) >= 0 ? (value) + 0.5 : (value) - 0.5))
#endif

static inline long map(long value, long from_low, long from_high, long to_low, long to_high) {
    return to_low + (value - from_low) * (to_high - to_low) / (from_high - from_low);
}

static inline unsigned long millis(void) {
    return eegdsp_function_clock("millis()");
}

static inline unsigned long micros(void) {
    return eegdsp_function_clock("micros()");
}

#define EEGDSP_READS(name, ...)                                                                    \
    inline int name(__VA_ARGS__) {                                                                 \
        eegdsp_function_needs(#name "()");                                                         \
        return 0;                                                                                  \
    }

static EEGDSP_READS(analogRead, uint8_t pin) static EEGDSP_READS(
    digitalRead, uint8_t pin) static inline void pinMode(uint8_t pin, uint8_t mode) {
}
static inline void digitalWrite(uint8_t pin, uint8_t level) {
}
static inline void analogWrite(uint8_t pin, int level) {
}
static inline void analogReference(uint8_t source) {
}
static inline void analogReadResolution(int bits) {
}
static inline void analogWriteResolution(int bits) {
}
static inline void shiftOut(uint8_t data, uint8_t clock, uint8_t order, uint8_t value) {
}
static inline void attachInterrupt(uint8_t number, void (*handler)(void), int edge) {
}
static inline void detachInterrupt(uint8_t number) {
}
static inline void delay(unsigned long milliseconds) {
}
static inline void delayMicroseconds(unsigned int microseconds) {
}
static inline void noTone(uint8_t pin) {
}
static inline void yield(void) {
}

#ifdef __cplusplus
static inline void tone(uint8_t pin, unsigned int hertz, unsigned long milliseconds = 0) {
}

class __FlashStringHelper;
#define F(text) (reinterpret_cast<const __FlashStringHelper *>(text))

/* Text is only ever printed, so it holds nothing. */
struct String {
    template <class... Values> String(const Values &...) {
    }
    template <class Value> String &operator+=(const Value &) {
        return *this;
    }
    friend String operator+(const String &, const String &) {
        return String();
    }
};

class Print;
struct Printable {
    virtual size_t printTo(Print &) const = 0;
};

class Print {
  public:
    virtual size_t write(uint8_t) {
        return 1;
    }
#define EEGDSP_WRITES(name)                                                                        \
    template <class... Values> size_t name(const Values &...) {                                    \
        return 0;                                                                                  \
    }
    EEGDSP_WRITES(write)
    EEGDSP_WRITES(print)
    EEGDSP_WRITES(println)
    EEGDSP_WRITES(printf)
    EEGDSP_WRITES(flush)
};

struct Stream : Print {
    EEGDSP_READS(available)
    EEGDSP_READS(read)
    EEGDSP_READS(peek)
    EEGDSP_READS(parseInt)
    EEGDSP_READS(parseFloat)
    EEGDSP_WRITES(setTimeout)
};

struct HardwareSerial : Stream {
    EEGDSP_WRITES(begin)
    EEGDSP_WRITES(end)
    explicit operator bool() const {
        return true;
    }
};

static HardwareSerial Serial, Serial1, Serial2, Serial3, SerialUSB;
#endif

#endif
