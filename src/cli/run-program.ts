import { type Command, CommanderError } from 'commander';
import { explainAllocation, isAddressLimited } from '../support/address-space.js';
import { codeOf, InputError, RunError } from '../support/errors.js';
import { adoptRelaunch, relaunch } from './relaunch.js';
import { Interrupted, printable } from './terminal.js';

/** An unset shell variable gives an empty word, which as a path would mean the current folder. */
function refuseEmptyWords(command: Command): void {
  const isEmpty = (value: unknown): boolean => [value].flat().includes('');
  const flag = command.options.find((option) => isEmpty(command.getOptionValue(option.attributeName())));
  if (flag) command.error(`error: option '${flag.flags}' is empty. Give it a value.`);
  const argument = command.registeredArguments.find((_, i) => isEmpty(command.processedArgs[i]));
  if (argument) command.error(`error: argument '${argument.name()}' is empty. Give it a value.`);
}

/** Whether an error's message says all. Any other is a fault of ours, and its stack belongs in a report. */
const isWorded = (error: unknown): error is Error =>
  error instanceof InputError ||
  error instanceof RunError ||
  error instanceof Interrupted ||
  (error instanceof Error && 'syscall' in error);

/** Parses the command line and runs it. Exit 0 is success, 2 bad input, and 1 any other failure. */
export async function runProgram(program: Command): Promise<void> {
  const throwInsteadOfExiting = (command: Command): void => {
    command.exitOverride().showHelpAfterError('Add --help to see the usage.').commands.forEach(throwInsteadOfExiting);
  };
  throwInsteadOfExiting(program);
  program.hook('preAction', (_, command) => refuseEmptyWords(command));
  process.stdout.on('error', (error) => {
    // A reader such as `head` has seen enough. Windows calls that EOF.
    if (codeOf(error) === 'EPIPE' || codeOf(error) === 'EOF') process.exit(0);
    console.error(`error: the results could not all be written to standard output (${error.message}).`);
    process.exit(1);
  });
  try {
    await (isAddressLimited && !adoptRelaunch() ? relaunch() : program.parseAsync());
  } catch (caught) {
    const error = explainAllocation(caught);
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? 0 : 2;
      return;
    }
    console.error(isWorded(error) ? `error: ${printable(error.message)}` : error);
    process.exitCode = error instanceof InputError ? 2 : 1;
  }
}
