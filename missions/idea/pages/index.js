// IDEA's own pages in the console.

import { debrisPage } from "./debris.js";

export const pages = { debris: ["Debris", debrisPage] };
