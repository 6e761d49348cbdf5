/** Where an image finds its input and leaves its output. */
export const INPUT_FOLDER = '/batchx/input';
export const INPUT_MESSAGE = `${INPUT_FOLDER}/input.json`;
export const OUTPUT_FOLDER = '/batchx/output';
export const OUTPUT_NAME = 'output.json';
export const OUTPUT_MESSAGE = `${OUTPUT_FOLDER}/${OUTPUT_NAME}`;

/** The bytes in one of BatchX's MB. */
export const MB = 2 ** 20;
