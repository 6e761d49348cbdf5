import { expect, it } from 'vitest';
import { TicketCipher } from './ticket-cipher';

const tickets = new TicketCipher('key', 'test');
const ticket = tickets.encrypt({ secret: 'sesame' }, 1000);

it('a ticket is accepted until it expires', () => {
  expect(tickets.decrypt(ticket, 'code', 1000)).toEqual({ secret: 'sesame' });
  expect(() => tickets.decrypt(ticket, 'code', 1001)).toThrow('code: has expired');
});

it('a ticket does not show its value', () => {
  expect(Buffer.from(ticket, 'base64url').includes('sesame')).toBe(false);
});

it('a ticket is refused with another key, or for another purpose', () => {
  for (const other of [new TicketCipher('other', 'test'), new TicketCipher('key', 'other')])
    expect(() => other.decrypt(ticket, 'code', 0)).toThrow('code: is incomplete, or is for another stack');
});

it('a ticket that is cut short anywhere is refused', () => {
  for (let length = 0; length < ticket.length; length++)
    expect(() => tickets.decrypt(ticket.slice(0, length), 'code', 0)).toThrow('code: is incomplete');
});
