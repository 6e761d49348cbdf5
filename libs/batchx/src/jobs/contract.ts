/** Where an image finds its input and leaves its output. */
export const INPUT_FOLDER = '/batchx/input';
export const INPUT_MESSAGE = `${INPUT_FOLDER}/input.json`;
export const OUTPUT_FOLDER = '/batchx/output';
export const OUTPUT_NAME = 'output.json';
export const OUTPUT_MESSAGE = `${OUTPUT_FOLDER}/${OUTPUT_NAME}`;

/** The bytes in one of BatchX's MB. */
export const MB = 2 ** 20;

/** An input travels whole in one message between services. An output is only held in memory. */
export const MAX_MESSAGE_BYTES = { input: 768 * 2 ** 10, output: 8 * 2 ** 20 };

export const tooLarge = (part: keyof typeof MAX_MESSAGE_BYTES): string =>
  `is larger than the limit of ${MAX_MESSAGE_BYTES[part] / 1024} KiB`;
