/* The register through which port_avr.c and simavr_host.c talk.
 *
 * Reads alternate between "is there a byte?" and the byte. A write is a request, and the write
 * after PORT_PUT is the byte.
 */
#ifndef PORT_AVR_H
#define PORT_AVR_H

/* GPIOR0 on the ATmega1284P and EEARL on the ATmega8: no peripheral acts on either. */
#define PORT_REGISTER 0x3E

enum { PORT_PUT, PORT_MARK, PORT_HALT };

#endif
