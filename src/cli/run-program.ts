import { type Command, CommanderError } from 'commander';
import { codeOf, InputError, RunError } from '../support/errors.js';
import { Interrupted, printable } from './terminal.js';

/** Parses the command line and runs it. Exit 0 is success, 2 bad input, and 1 any other failure. */
export async function runProgram(program: Command): Promise<void> {
  const throwInsteadOfExiting = (command: Command): void => {
    command.exitOverride().showHelpAfterError('Add --help to see the usage.').commands.forEach(throwInsteadOfExiting);
  };
  throwInsteadOfExiting(program);
  process.stdout.on('error', (error) => {
    // A reader such as `head` has seen enough.
    if (codeOf(error) === 'EPIPE') process.exit(0);
    throw error;
  });
  try {
    await program.parseAsync();
  } catch (error) {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? 0 : 2;
      return;
    }
    const isWorded = error instanceof InputError || error instanceof RunError || error instanceof Interrupted;
    console.error(isWorded ? `error: ${printable(error.message)}` : error);
    process.exitCode = error instanceof InputError ? 2 : 1;
  }
}
