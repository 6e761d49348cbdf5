/** An input travels whole in one message between services. An output is only held in memory. */
export const MAX_MESSAGE_BYTES = { input: 768 * 2 ** 10, output: 8 * 2 ** 20 };

export const tooLarge = (part: keyof typeof MAX_MESSAGE_BYTES): string =>
  `is larger than the limit of ${MAX_MESSAGE_BYTES[part] / 1024} KiB`;
