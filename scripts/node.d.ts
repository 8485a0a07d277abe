// What the examples use of Node, for tsc: not every packaging of Node comes with its types.

declare module "node:fs/promises" {
  export function readFile(path: string): Promise<Uint8Array>;
  export function writeFile(path: string, content: Uint8Array): Promise<void>;
}

declare module "node:process" {
  export const argv: string[];
  export const env: Record<string, string | undefined>;
}
