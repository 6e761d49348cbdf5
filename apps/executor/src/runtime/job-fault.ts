/** An error that the job itself causes, so that another attempt would end the same way. */
export class JobFault extends Error {}
