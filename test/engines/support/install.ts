import { unpackDebianPackages } from '@reprise/local-servers';
import { cached, installFromConda } from '../../support/cache';

/** Unpacks packages of a Debian suite, without their dependencies, and gives their folder. */
export const debianPackages = (suite, packages) =>
  cached([suite, ...packages].join('-'), (root) =>
    unpackDebianPackages({ suite, packages, root }, { env: process.env }),
  );

export const condaPackages = (packages) =>
  cached(packages.join('-'), (prefix) => installFromConda(prefix, packages));
