import { LOG_FILES, USAGE_LOG_FILE } from '@reprise/contracts';
import type { Container } from '@reprise/domain';

/** The files of a container's log that can be read by name. Its use is reported with its end. */
export const logFilesOf = ({ usage }: Container): readonly string[] =>
  usage ? [...LOG_FILES, USAGE_LOG_FILE] : LOG_FILES;
