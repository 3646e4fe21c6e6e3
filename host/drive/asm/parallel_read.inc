; Routine: streams what the head reads over the parallel cable, for as long as the
; bridge holds DATA. firmware/core/src/capture.rs has the timing.
;
; Each byte is marked by an edge of CLK, rising and falling in turn. X and Y hold
; the bus port as it must read in either state, so one comparison notices DATA
; let go or ATN pulled. A ladder of branches sees BYTE READY within two cycles,
; which keeps arrival times exact. It ends in a slower loop with that comparison,
; where a sync mark of any length is spent.

host_read:
        lda #$ff
        sta CABLE_DIR
        jsr handshake
        beq .begin
        jmp abandon
.begin: jsr port_images
        lda HEAD                ; stale
        clv
        jmp await_rise

; With CLK and DATA low, loads X and Y with the bus port as it reads with CLK
; released and pulled.
port_images:
        lda BUS
        and #$60                ; the device number
        ora #DATA_IN
        tax
        ora #CLK_IN | CLK_OUT
        tay
        rts

; A branch across a page would cost a cycle.
        @if (@here & $ff) > $100 - 96
        @align 256
        @endif

rise:   lda HEAD                ; 4
        clv                     ; 2
        sta CABLE               ; 4
        stx BUS                 ; 4  CLK rises
        bvs fall                ; 3, or 2 for each rung
        bvs fall
        bvs fall
        bvs fall
        bvs fall
        bvs fall
        bvs fall
        bvs fall
        bvs fall
        bvs fall
.slow:  bvs fall
        cpx BUS
        bvs fall
        beq .slow
        bne stopped

fall:   lda HEAD                ; 4
        clv                     ; 2
        sta CABLE               ; 4
        sty BUS                 ; 4  CLK falls
        cpy BUS                 ; 4
        bne stopped             ; 2
        bvs rise                ; 3: 23 in all, and bytes come every 25 or more
        bvs rise
        bvs rise
        bvs rise
        bvs rise
        bvs rise
        bvs rise
await_rise:
        bvs rise
        cpy BUS
        bvs rise
        beq await_rise
stopped:
        @assert (@here >> 8) == (rise >> 8)
        jmp command
