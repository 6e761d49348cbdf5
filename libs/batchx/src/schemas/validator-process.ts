// The program that `isolatedValidator` starts. It ends when its parent does, even in the middle of a task.
import vm from 'node:vm';
import { validate } from './validate';
import type { ValidationTask, ValidationResult } from './task';

const CPU_LIMIT_MS = 2000;
const MARGIN = 1.25;
const MAX_TIMEOUT_GROWTH = 10;

/** Null if the task takes too long. A busy machine is not the schema's fault, so only time on a CPU counts. */
function validateInTime(task: ValidationTask): ValidationResult | null {
  for (let timeout = CPU_LIMIT_MS * MARGIN; ;) {
    const before = process.cpuUsage();
    try {
      return vm.runInNewContext('work()', { work: () => validate(task) }, { timeout }) as ValidationResult;
    } catch (error) {
      if ((error as { code?: string }).code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
      const spent = process.cpuUsage(before).user / 1000;
      if (spent >= CPU_LIMIT_MS) return null;
      timeout = Math.ceil(timeout * MARGIN * Math.min(CPU_LIMIT_MS / spent, MAX_TIMEOUT_GROWTH));
    }
  }
}

process.on('message', (task: ValidationTask) => process.send?.({ result: validateInTime(task) }));
